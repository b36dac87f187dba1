// Strings, quoted names and comments. A /*! comment is executed, so it is left in.
const QUOTED =
  /'[^'\\]*(?:\\.[^'\\]*)*'?|"[^"\\]*(?:\\.[^"\\]*)*"?|`[^`]*`?|\/\*(?!M?!).*?(?:\*\/|$)|(?:--\s|#)[^\n]*/gs

const RULES: [feature: string, pattern: RegExp][] = [
  // From PlanetScale's page on MySQL compatibility.
  [
    'stored routines, triggers and events',
    /^(?:call\b|(?:create|alter|drop) (?:or replace )?(?:definer ?= ?\S+ )?(?:procedure|function|trigger|event)\b)/,
  ],
  ['CREATE DATABASE and DROP DATABASE', /^(?:create|drop) (?:or replace )?(?:database|schema)\b/],
  ['RENAME COLUMN', /^alter table .*\brename column\b/],
  ['JSON_TABLE', /\bjson_table ?\(/],
  ['LOAD DATA', /^load (?:data|xml)\b/],
  ['the := operator', /:=/],
  ['INSERT ... AS alias', /^insert (?!.*\bselect\b).*\) ?as \S+(?: ?\([^)]*\))? on duplicate\b/],
  ['recursive common table expressions', /\bwith recursive\b/],
  ['foreign keys', /^(?:create|alter) table .*\breferences\b/],
  ['engines other than InnoDB', /^(?:create|alter) table .*\bengine ?= ?(?! ?innodb\b)\w/],
  ['a table without a unique key', /^create table (?!.*\b(?:primary key|unique|like|serial)\b)/],
  ['several statements in one call', /; ?\S/],
  // MariaDB would accept these; MySQL 8 has no such syntax.
  ['RETURNING', /^(?:insert|replace|delete) .*\breturning\b/],
  [
    'IF [NOT] EXISTS on a column or an index',
    /^(?:alter table|(?:create|drop) (?:unique )?index) (?:.* )?if (?:not )?exists\b/,
  ],
  // The gateway shares its connections, so state set on one would leak to other callers.
  ['session state (in this gateway)', /^(?:set|use|lock tables?|create temporary)\b/],
]

/** The statement in lower case and single spaces, each quoted part reduced to `?` so that no data reads as syntax. */
export function outline(sql: string): string {
  return sql
    .replace(QUOTED, (part) => (/^['"`]/.test(part) ? '?' : ' '))
    .replace(/\/\*M?!\d*|\*\//g, ' ')
    .replace(/\s+/g, ' ')
    .trim()
    .toLowerCase()
}

/** What an outlined statement uses that would fail on PlanetScale, if anything. */
export function unsupportedFeature(statement: string): string | undefined {
  return RULES.find(([, pattern]) => pattern.test(statement))?.[0]
}
