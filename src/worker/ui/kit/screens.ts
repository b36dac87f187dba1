import type { StatusCode } from 'hono/utils/http-status'
import { SECOND } from '../../platform/time.ts'
import { readCookie } from './cookies.ts'
import { browserTokens } from './csrf.ts'
import { type Entry, find, KEPT_MS, type Slot, slotOf } from './kept.ts'
import { whoIsHere } from './session.ts'
import { newCopy } from './submission.ts'
import { addressOf, type Visit } from './visit.ts'

/** The reply to a form, kept for the GET that shows it. */
interface Screen {
  status: StatusCode
  headers: Record<string, string>
  html: string
  drawnAt: number
  /** Set if it was drawn for someone who was logged in. */
  viewer?: string
  /** The browser's last logout before it was drawn. */
  logout?: string
}

const viewerOf = ({ signedIn }: Visit): string | undefined =>
  signedIn && JSON.stringify([signedIn.session.id, signedIn.account.roles])

/** A flow keeps its latest screen and any refusal that came after it. So a key or a code goes once its step is done. */
export const screenSlots = (token: string, flow: string): Promise<[latest: Slot, refusal: Slot]> =>
  Promise.all([slotOf(token, `screen ${flow}`), slotOf(token, `refusal ${flow}`)])

export async function screenEntry(visit: Visit, slot: Slot, reply: Response): Promise<Entry> {
  const screen: Screen = {
    status: reply.status as StatusCode,
    headers: Object.fromEntries([...reply.headers].filter(([name]) => name !== 'set-cookie')),
    html: await reply.clone().text(),
    drawnAt: visit.ctx.now(),
    viewer: viewerOf(visit),
    logout: readCookie(visit.c, 'logout'),
  }
  return [slot, screen, KEPT_MS]
}

/** The form's own address, with the name of its flow. The name opens nothing without the browser's cookie. */
export function screenAddress(visit: Visit, flow: string, isRefusal: boolean, at = addressOf(visit)): string {
  const url = new URL(at, visit.c.req.url)
  url.searchParams.set('screen', isRefusal ? `${flow}.refused` : flow)
  return url.pathname + url.search
}

async function mayShow(visit: Visit, { drawnAt, logout, viewer }: Screen): Promise<boolean> {
  if (visit.ctx.now() - drawnAt >= KEPT_MS || logout !== readCookie(visit.c, 'logout')) return false
  return viewer === undefined || viewer === viewerOf({ ...visit, signedIn: await whoIsHere(visit) })
}

/** The screen that the address names, if it is still kept and is this visitor's to see. */
export async function keptScreen(visit: Visit): Promise<Response | undefined> {
  const { c, ctx, query } = visit
  const [, flow, isRefusal] = /^([\w-]{22})(\.refused)?$/.exec(query.screen ?? '') ?? []
  const tokens = browserTokens(c)
  if (!flow || tokens.length === 0) return undefined
  const pairs = await Promise.all(tokens.map((token) => screenSlots(token, flow)))
  const slots = pairs.flatMap(([latest, refusal]) => (isRefusal ? [refusal, latest] : [latest]))
  const screen = await find<Screen>(ctx, slots)
  if (!screen || !(await mayShow(visit, screen))) return undefined

  const { status, headers, html, drawnAt } = screen
  const wait = Number(headers['retry-after']) - Math.floor((ctx.now() - drawnAt) / SECOND)
  if ('retry-after' in headers) headers['retry-after'] = `${Math.max(wait, 1)}`
  return c.newResponse(newCopy(html, flow), status, headers)
}
