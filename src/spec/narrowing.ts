/** What a task finds among its options where it was handed a choice of its `files`. */

export const NARROWED: unique symbol = Symbol.for('grunt-simplebuild.narrowed');

export interface Narrowed {
  [NARROWED]?: {
    /** Whether the choice is all of them after all. */
    isWhole(): boolean;
    /** Gives `files` as they were configured. The task then has to run on all of them. */
    widen(): string[];
  };
}
