/** For a process that waits for a run: reads the records ahead, and gets the code that checks them compiled. */
import { deglobSync } from '../spec/deglob';
import { escapePattern } from '../text/paths';
import { isFileAspect, refresh } from '../trace/facts';
import { encode } from './record';
import { Store, type StoreAddress } from './store';

const SAMPLE = 3000;

/** Nothing that it finds is relied on: the run checks the record's stamp, and every fact, again. */
export function rehearse(addresses: StoreAddress[]): void {
  for (const address of addresses) {
    const { record } = Store.open(address);
    const units = [...record.units].slice(0, SAMPLE);
    for (const [
      ,
      {
        facts: [source],
      },
    ] of units)
      if (source?.settled && isFileAspect(source.aspect)) refresh(source);
    encode(address.task, { ...record, units: new Map(units) });
  }
  deglobSync(`${escapePattern(__dirname.replaceAll('\\', '/'))}/../**/*.js`);
}
