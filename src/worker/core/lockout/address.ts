import ipaddr from 'ipaddr.js'
import type { Context } from '../../platform/context.ts'
import { ApiError } from '../../platform/errors.ts'

export interface ClientAddress {
  address: string
  /** What lockout counts: an IPv4 address, or the network address of an IPv6 /64. */
  network: string
}

/** Every Worker of another zone arrives from 2a06:98c0:3600::103, so that network is never a known address. */
export const SHARED_NETWORK = '2a06:98c0:3600::'

/** IPv4 as Cloudflare spells it, which needs no parser. */
const PLAIN_IPV4 = /^(?:(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)(?:\.(?!$)|$)){4}$/

/** Gives all spellings of an address one form. */
export function readAddress(text: string): ClientAddress | undefined {
  if (PLAIN_IPV4.test(text)) return { address: text, network: text }
  if (!ipaddr.isValid(text)) return undefined
  const ip = ipaddr.process(text)
  if (!(ip instanceof ipaddr.IPv6)) return { address: ip.toString(), network: ip.toString() }
  const spell = (parts: number[]): string => new ipaddr.IPv6(parts).toRFC5952String()
  return { address: spell(ip.parts), network: spell([...ip.parts.slice(0, 4), 0, 0, 0, 0]) }
}

/** Pseudo IPv4 puts a class E address in place of the real one. At other times the IPv6 header may be the client's own. */
export function clientAddress(headers: Headers): ClientAddress | undefined {
  const connecting = readAddress(headers.get('CF-Connecting-IP') ?? '')
  const isPseudo = /^(24\d|25[0-5])\./.test(connecting?.address ?? '')
  return (isPseudo && readAddress(headers.get('CF-Connecting-IPv6') ?? '')) || connecting
}

export function networkOf({ network }: Context): string {
  if (!network) throw new ApiError('misconfigured', { detail: 'CF-Connecting-IP is missing or malformed' })
  return network
}
