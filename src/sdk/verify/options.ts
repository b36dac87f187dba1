import { issuerOf } from '../issuer.ts'
import type { ServiceOptions, VerifyOptions } from './types.ts'

export interface Settled extends VerifyOptions {
  scopes: string[]
  leeway: number
  allowServices: boolean
}

/** RFC 6749, section 3.3. */
const SCOPE = /^[!#-[\]-~]+$/

const isSeconds = (value: unknown): boolean => Number.isFinite(value) && Number(value) >= 0

function must(isRight: unknown, sentence: string): void {
  if (!isRight) throw new TypeError(sentence)
}

/** A variable that was never set must stop the API, not switch a check off. */
export function settle(options: VerifyOptions & Partial<ServiceOptions>): Settled {
  const { audience, scope = [], leeway = 5, allowServices = false } = options
  const issuer = issuerOf(options.issuer)
  const scopes = [scope].flat().flatMap((list) => (typeof list === 'string' ? list.trim().split(/ +/) : ''))
  must(audience?.length, 'audience must name this API.')
  must(isSeconds(leeway), 'leeway must be a number of seconds.')
  must(typeof allowServices === 'boolean', 'allowServices must be true or false.')
  for (const name of ['role', 'domain'] as const)
    must(!(name in options) || options[name], `${name} must not be empty.`)
  if ('scope' in options) must(scopes.length && scopes.every((name) => SCOPE.test(name)), 'scope must name scopes.')
  if ('acr' in options) must(options.acr === 'mfa', 'acr must be "mfa".')
  if ('maxAge' in options) must(isSeconds(options.maxAge), 'maxAge must be a number of seconds.')
  return { ...options, issuer, scopes, leeway, allowServices }
}
