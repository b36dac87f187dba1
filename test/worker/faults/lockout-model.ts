// The lockout as docs/lockout.md tells it, for one attempt at a time. Times are in minutes.

export const POLICY = { errorTimes: 3, lockTime: 5, accountErrorTimes: 3 }
const DAY = 24 * 60

const quietAccount = () => ({ failures: 0, locks: 0, until: 0, lastAt: 0 })

export const start = () => ({ addresses: {}, accounts: {}, known: {} })

/** The answer to an attempt, and the state after it. `who` is absent where the attempt names two users. */
export function attempt(before, now, { who, from, right, needsMfa }) {
  const state = structuredClone(before)
  if (!(state.addresses[from]?.lastAt + POLICY.lockTime > now)) state.addresses[from] = { failures: [], lastAt: 0 }
  const address = state.addresses[from]
  if (address.failures.length >= POLICY.errorTimes) return ['429 address_locked', state]

  const failAddress = (answer) => {
    Object.assign(address, { failures: [...address.failures, who ?? 'nobody'].sort(), lastAt: now })
    return [answer, state]
  }
  if (!who) return failAddress('401 login_failed')

  const known = state.accounts[who]
  if (!known || Math.max(known.lastAt, known.until) + DAY <= now) state.accounts[who] = quietAccount()
  const account = state.accounts[who]
  const isLocked = account.until > now
  if (isLocked && !(state.known[`${who} ${from}`] > now)) return failAddress('429 account_locked')

  if (!right) {
    account.lastAt = now
    if (++account.failures === POLICY.accountErrorTimes) {
      Object.assign(account, { failures: 0, until: now + Math.min(15 * 2 ** account.locks++, DAY) })
    }
    return failAddress('401 login_failed')
  }
  if (needsMfa) return ['401 mfa_required', state]

  address.failures = address.failures.filter((against) => against !== who)
  if (!isLocked) state.accounts[who] = quietAccount()
  state.known[`${who} ${from}`] = now + 30 * DAY
  return ['200', state]
}

/** Every state that some order of these attempts leads to, in which each gets the answer that it really got. */
export function explain(states, now, answered) {
  if (answered.length === 0) return states
  const reached = answered.flatMap((first, index) => {
    const fitting = states.map((state) => attempt(state, now, first)).filter(([answer]) => answer === first.answer)
    if (fitting.length === 0) return []
    return explain(
      fitting.map(([, state]) => state),
      now,
      answered.toSpliced(index, 1),
    )
  })
  return [...new Map(reached.map((state) => [canonical(state), state])).values()]
}

const canonical = (state) => JSON.stringify(Object.values(state).map((part) => Object.entries(part).sort()))
