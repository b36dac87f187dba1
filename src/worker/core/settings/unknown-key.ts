import { KINDS } from './kinds.ts'
import { LOCALES } from './locales.ts'
import { rows } from './rows.ts'

/** The groups whose rows are named by the operator. */
const OPEN_GROUPS = ['clients', LOCALES, ...KINDS.map(({ group }) => group)]

const pairsIn = (text: string): Set<string> =>
  new Set([...text].slice(1).map((_, i) => text.slice(i, i + 2).toLowerCase()))

/** The share of letter pairs that two texts have in common, from 0 to 1. */
function likeness(a: string, b: string): number {
  const [ours, theirs] = [pairsIn(a), pairsIn(b)]
  return (2 * [...ours].filter((pair) => theirs.has(pair)).length) / (ours.size + theirs.size)
}

/** For a `_system` key that the service never reads, the nearest one that it does. Undefined for any other key. */
export function nearestKnownKey(path: string): string | undefined {
  const [nameSpace, groupId = '', dataId] = path.split('/')
  const name = `${groupId}/${dataId}`
  if (nameSpace !== '_system' || Object.hasOwn(rows, name) || OPEN_GROUPS.includes(groupId)) return undefined
  const inGroups = OPEN_GROUPS.filter((group) => likeness(group, groupId) > 0.4).map((group) => `${group}/${dataId}`)
  const [nearest] = [...Object.keys(rows), ...inGroups].sort((a, b) => likeness(b, name) - likeness(a, name))
  return `_system/${nearest}`
}
