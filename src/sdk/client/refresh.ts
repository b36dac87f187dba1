import type { Reply, Service, Tokens } from './service.ts'
import type { Session, Sessions } from './session.ts'

/** Soon, because if only the reply was lost, the old token is good for no longer than the service's grace time. */
const RETRY_DELAYS_MS = [500, 1500]
const MARGIN_MS = 30_000
const LOCK_KEPT_MS = 10_000

const sleep = (ms: number): Promise<void> => new Promise((wake) => setTimeout(wake, ms))

/** A token from the future means that the clock was put back, so its age is unknown. */
function outlasts({ receivedAt, lifetimeMs }: Session, marginMs: number): boolean {
  const age = Date.now() - receivedAt
  return age >= 0 && age + Math.min(marginMs, lifetimeMs / 2) < lifetimeMs
}

export const exchange = (service: Service, { refreshToken }: Session): Promise<Reply<Tokens>> =>
  service.post('/oauth/token', { grant_type: 'refresh_token', refresh_token: refreshToken })

/** Gives a function for the current access token, which refreshes one that is about to expire or was `refused`. */
export function tokenSource(service: Service, sessions: Sessions): (refused?: string) => Promise<string | null> {
  const isStored = (session: Session): boolean => sessions.read()?.accessToken === session.accessToken

  async function refresh(session: Session, [delay, ...later] = RETRY_DELAYS_MS): Promise<void> {
    if (!isStored(session)) return
    const { body, failure } = await exchange(service, session)
    // A logout, a login or a faster tab came in between, and this reply must not undo it.
    if (!isStored(session)) return
    if (!failure) return sessions.renew(body)
    if (failure.error === 'invalid_grant') return sessions.forget()
    if (!delay || failure.retryAfter) throw new Error(failure.message, { cause: failure })
    await sleep(delay)
    return refresh(session, later)
  }

  /**
   * A write to localStorage can reach other tabs after a lock's release does. So each token has a lock of its own,
   * which the winner keeps for a while, and the other tabs wait for the write.
   */
  function refreshInTurn(session: Session): Promise<void> {
    if (!navigator.locks) return refresh(session)
    let unwatch: () => void
    return new Promise<void>((resolve, reject) => {
      unwatch = sessions.watch(() => isStored(session) || resolve())
      const turn = async (): Promise<void> => {
        const spends = isStored(session)
        await refresh(session)
        resolve()
        if (spends) await sleep(LOCK_KEPT_MS)
      }
      navigator.locks.request(`${sessions.key} ${session.accessToken.slice(-16)}`, turn).catch((error: Error) => {
        // Where storage is blocked so are locks, and no other tab has this token.
        if (error.name === 'SecurityError') refresh(session).then(resolve, reject)
        else reject(error)
      })
    }).finally(() => unwatch())
  }

  let running: Promise<void> | undefined
  return async (refused) => {
    const session = sessions.read()
    if (session && (session.accessToken === refused || !outlasts(session, MARGIN_MS))) {
      running ??= refreshInTurn(session).finally(() => {
        running = undefined
      })
      await running.catch((error) => {
        if (session.accessToken === refused || !outlasts(session, 0)) throw error
      })
    }
    return sessions.read()?.accessToken ?? null
  }
}
