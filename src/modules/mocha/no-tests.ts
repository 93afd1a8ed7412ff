/** A test file with no tests. Mocha's command fails where it has no file at all, so it is given this one. */
export {};
