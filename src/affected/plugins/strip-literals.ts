/** Comments, strings and regular expressions. A `/` begins one where no value comes before it. */
const TEXTS =
  /\/\/.*|\/\*[^]*?\*\/|(['"`])(?:\\[^]|(?!\1)[^\\])*\1|(?<=[(,=:!&|?>[]\s*)\/(?:\\.|\[(?:\\.|[^\]\n])*\]|[^/\n])+\//g;

/** JavaScript with only its code left, so that a search for a word finds no text. */
export function withoutTexts(source: string): string {
  return source.replace(TEXTS, (piece) => {
    const inner = piece.startsWith('`') ? [...piece.matchAll(/\$\{([^}]*)\}/g)].map(([, code]) => code) : [];
    return `""${inner.map((code) => ` ${code} `).join('')}`;
  });
}
