// The requests of services and devices.
import { createHash } from 'node:crypto'
import { bodyOf } from '../../../support/flows.ts'

export const DEVICE_GRANT = 'urn:ietf:params:oauth:grant-type:device_code'
export const SECRET = 'the-secret-of-a-service'
export const secret_sha256 = createHash('sha256').update(SECRET).digest('hex')

export const NOTES = {
  resource: 'https://notes.example',
  name: 'Notes',
  scopes: { 'notes:read': 'Read your notes', 'notes:write': 'Change your notes' },
}

export function postForm(service, path, fields, options?) {
  const form = new URLSearchParams(Object.entries(fields).filter(([, value]) => value !== undefined))
  return service.request('POST', path, { form, ...options })
}

export const introspect = async (service, token) =>
  bodyOf(await service.request('POST', '/oauth/introspect', { form: { token }, token: service.env.ADMIN_TOKEN }))

export const askAsService = (service, client_id, more = {}, options?) =>
  postForm(
    service,
    '/oauth/token',
    { grant_type: 'client_credentials', client_id, client_secret: SECRET, ...more },
    options,
  )

/** A device that has asked for its codes. */
export async function startDevice(service, client_id, more = {}) {
  const codes = bodyOf(await postForm(service, '/oauth/device', { client_id, ...more }))
  const grant = { grant_type: DEVICE_GRANT, client_id, device_code: codes.device_code }
  const poll = (fields = {}, options?) => postForm(service, '/oauth/token', { ...grant, ...fields }, options)
  return { ...codes, path: `/ui/device?user_code=${codes.user_code}`, poll }
}

export const answerDevice = (browser, page, answer = 'allow') => browser.submit(page, { answer }, '/ui/device')
