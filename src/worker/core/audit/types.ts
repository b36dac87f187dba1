export const EVENT_TYPES = [
  'login.succeeded',
  'login.failed',
  'logout',
  'address.locked',
  'address.unlocked',
  'account.locked',
  'account.unlocked',
  'password.changed',
  'password.reset',
  'contact.changed',
  'invitation.created',
  'invitation.accepted',
  'factor.added',
  'factor.removed',
  'identity.linked',
  'identity.unlinked',
  'session.ended',
  'session.replayed',
  'device.approved',
  'device.remembered',
  'device.forgotten',
  'consent.given',
  'consent.withdrawn',
  'third_party.deleted',
  'user.created',
  'user.changed',
  'user.deleted',
  'users.imported',
  'users.exported',
  'secrets.resealed',
  'setting.changed',
  'setting.deleted',
] as const

export type EventType = (typeof EVENT_TYPES)[number]

export type UserEventType = Extract<EventType, `user.${string}`>

/** A pattern is a type, a family such as `user.*`, or `*` for all. */
export const isMatch = (pattern: string, type: EventType): boolean =>
  pattern === type || pattern === '*' || (pattern.endsWith('.*') && type.startsWith(pattern.slice(0, -1)))
