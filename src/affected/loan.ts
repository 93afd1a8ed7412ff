/** In a process that a watch has started: takes the plan from the watch, in place of checking every file. */
import { basisOf, changeOfBasis } from './basis';
import type { Docket, Errand } from './docket';
import { lenderLink, type Ask } from './lender-link';
import { decode, encode } from './record';
import { hasFunctions } from './survey';
import { changeOfState, World } from './world';

async function borrow(ask: Ask, { grunt, leaf, declared, address }: Errand): Promise<Docket | undefined> {
  const isOrdinary = !['all', 'dry-run', 'no-write'].some((flag) => grunt.option(flag));
  if (!isOrdinary || hasFunctions(leaf.search, declared)) return undefined;
  const loan = await ask('lend', address, leaf.search, process.cwd());
  const record = loan && decode(address.task, loan.record);
  if (!loan || typeof record !== 'object') return undefined;

  const world = new World((fact) => changeOfState(grunt, fact));
  const basis = basisOf(grunt, leaf, declared, record.basis);
  if (changeOfBasis(record.basis, basis.facts, world) ?? world.firstChange(loan.assumed)) return undefined;

  const giveBack = (): Promise<void> => ask('takeBack', encode(address.task, record));
  return {
    basis,
    plan: new Map(loan.plan),
    total: loan.total,
    allUnits: () => leaf.units(),
    open() {
      process.on('exit', giveBack);
      return record;
    },
    usedByOthers: (written) => ask('usedByOthers', [...written]),
    async close() {
      process.off('exit', giveBack);
      await giveBack();
      return undefined;
    },
  };
}

/** Nothing where this process must read the record itself. What the watch knew is then on disk. */
export async function borrowedDocket(errand: Errand): Promise<Docket | undefined> {
  const { ask } = lenderLink;
  const docket = ask && (await borrow(ask, errand));
  if (!docket) await ask?.('release', errand.address);
  return docket;
}
