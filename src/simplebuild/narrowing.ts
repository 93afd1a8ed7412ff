/** What a task finds among its options where it was handed a choice of its `files`. */

export const NARROWED: unique symbol = Symbol.for('grunt-simplebuild.narrowed');

export interface Narrowed {
  [NARROWED]?: {
    /** `files` as they were configured. */
    globs: string[];
    /** Whether the choice is all of them after all. */
    isWhole(): boolean;
  };
}
