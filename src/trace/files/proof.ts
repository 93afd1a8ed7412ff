/** Node's file binding is no stable interface, so each way to read and write is tried before a trace is trusted. */
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { because, type Reason } from '../../text/reasons';
import { traceable } from '../hooks/untraced';
import { tapFiles, type FileOperation } from './file-tap';

type Way = [name: string, expected: FileOperation, use: (file: string) => unknown];

const ignore = (): void => {};
// Captured, as libraries capture them.
const { readFile, writeFile, stat, readdir } = fs;

const WAYS: Way[] = [
  ['readFileSync', 'read', (file) => fs.readFileSync(file, 'utf8')],
  ['readFileSync of bytes', 'read', (file) => fs.readFileSync(file)],
  ['readFile', 'read', (file) => new Promise((done) => readFile(file, done))],
  ['promises.readFile', 'read', (file) => fs.promises.readFile(file)],
  ['promises.open', 'read', (file) => fs.promises.open(file)],
  ['createReadStream', 'read', (file) => fs.createReadStream(file).toArray()],
  ['statSync', 'stat', (file) => fs.statSync(file)],
  ['stat', 'stat', (file) => new Promise((done) => stat(file, done))],
  ['promises.stat', 'stat', (file) => fs.promises.stat(file)],
  ['existsSync', 'probe', (file) => fs.existsSync(file)],
  ['readdirSync', 'list', (file) => fs.readdirSync(file)],
  ['readdir', 'list', (file) => new Promise((done) => readdir(file, done))],
  ['promises.readdir', 'list', (file) => fs.promises.readdir(file)],
  ['writeFileSync', 'write', (file) => fs.writeFileSync(file, '')],
  ['writeFile', 'write', (file) => new Promise((done) => writeFile(file, '', done))],
  ['promises.writeFile', 'write', (file) => fs.promises.writeFile(file, '')],
  ['createWriteStream', 'write', (file) => new Promise((done) => fs.createWriteStream(file).on('error', done))],
];

async function firstUnseenWay(): Promise<string | undefined> {
  // Nothing is there, so every call fails, and changes nothing.
  const nowhere = path.join(os.tmpdir(), `grunt-simplebuild-${process.pid}-nowhere`);
  const seen = new Set<string>();
  const release = tapFiles((operation, file) => seen.add(`${operation} ${file}`));
  await Promise.all(WAYS.map(([name, , use]) => (async () => use(path.join(nowhere, name)))().catch(ignore)));
  release();
  return WAYS.find(([name, expected]) => !seen.has(`${expected} ${path.join(nowhere, name)}`))?.[0];
}

let proof: Promise<Reason | undefined> | undefined;

/** Why no trace can be trusted in this process, if none can. */
export function proveTaps(): Promise<Reason | undefined> {
  return (proof ??= traceable(firstUnseenWay).then((way) => (way ? because('unproved-tap', way) : undefined)));
}
