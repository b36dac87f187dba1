import { hex, hmac, sha256, utf8 } from '../../../platform/crypto.ts'

interface AliyunCall {
  host: string
  action: string
  version: string
  date: string
  nonce: string
  parameters: Record<string, string>
}

const rfc3986 = (text: string): string =>
  encodeURIComponent(text).replace(/[!'()*]/g, (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`)

/** Signs a POST with an empty body by ACS3-HMAC-SHA256. */
export async function signAliyun(
  { host, action, version, date, nonce, parameters }: AliyunCall,
  keyId: string,
  keySecret: string,
): Promise<{ query: string; headers: Record<string, string> }> {
  const query = Object.entries(parameters)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, value]) => `${rfc3986(name)}=${rfc3986(value)}`)
    .join('&')
  const bodyHash = hex(await sha256(''))
  const headers = {
    'x-acs-action': action,
    'x-acs-content-sha256': bodyHash,
    'x-acs-date': date,
    'x-acs-signature-nonce': nonce,
    'x-acs-version': version,
  }
  const signed = Object.entries({ host, ...headers })
  const names = signed.map(([name]) => name).join(';')
  const lines = signed.map(([name, value]) => `${name}:${value}\n`).join('')
  const request = ['POST', '/', query, lines, names, bodyHash].join('\n')
  const signature = hex(await hmac(utf8(keySecret), `ACS3-HMAC-SHA256\n${hex(await sha256(request))}`))
  const authorization = `ACS3-HMAC-SHA256 Credential=${keyId},SignedHeaders=${names},Signature=${signature}`
  return { query, headers: { ...headers, authorization } }
}
