/** The options of Grunt's patterns. */
export interface MatcherOptions {
  dot?: boolean;
  nocase?: boolean;
  matchBase?: boolean;
  nobrace?: boolean;
  noext?: boolean;
  noglobstar?: boolean;
}
