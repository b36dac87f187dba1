import { stockWorker } from '../../src/local/package.ts'
import { bundle, type Contender, postern, posternLogin, type Running, USERS, warmedUp } from '../rig/contenders.ts'
import { send } from '../rig/http.ts'
import { number, type Part, spread, table } from '../rig/report.ts'
import { interleave, median, waitMs } from '../rig/samples.ts'
import { anyOf, nameOf } from '../rig/users.ts'

type Sized = Running & { users: number }

const PAGE = 20

/** Searches for the first letters of some account's name, and insists on finding at least `expected` accounts. */
const search =
  (letters: number, expected: number) =>
  async ({ worker, variables, users }: Sized): Promise<void> => {
    const query = `q=${nameOf(anyOf(users)).slice(0, letters)}&limit=${PAGE}`
    const { text } = await send(`${worker.url}/admin/users?${query}`, { token: variables.ADMIN_TOKEN })
    if (JSON.parse(text).items.length < expected) throw new Error(`The search ${query} found too few accounts.`)
  }

export const scale: Part = async ({ count }) => {
  await using cleanup = new AsyncDisposableStack()
  const sizes = [USERS, count(1_000_000)]
  const [hashing, hashless]: [Sized[], Sized[]] = [[], []]
  for (const users of sizes) {
    const contender = await postern(cleanup, { hash: true, users })
    const setup = { hash: false, users }
    const withoutHash: Contender = {
      ...contender,
      modules: await bundle(stockWorker(), setup),
      login: posternLogin(setup),
    }
    hashing.push({ ...(await warmedUp(cleanup, contender, count(20))), users })
    hashless.push({ ...(await warmedUp(cleanup, withoutHash, count(300))), users })
  }

  async function row(name: string, pair: Sized[], rounds: number, request: (one: Sized) => Promise<unknown>) {
    const [small = [], large = []] = await interleave(rounds, pair, (one) => waitMs(one, () => request(one)))
    return [name, spread(small), spread(large), number(median(large) / median(small), 2), number(rounds)]
  }

  const login = (one: Sized): Promise<string> => one.login(one.worker)
  return table(
    ['Median (p99), in ms', ...sizes.map((users) => `${number(users)} users`), 'Ratio', 'Samples'],
    [
      await row('Login', hashing, count(150), login),
      await row('Login, without the hash', hashless, count(500), login),
      await row('Admin search for one account', hashless, count(500), search(8, 1)),
      await row(`Admin search that fills a page of ${PAGE}`, hashless, count(500), search(2, PAGE)),
    ],
  )
}
