// Pure functions. The addresses here are only text, and nothing is sent to them.
import { describe, expect, test } from 'vitest'
import { freshFor } from '../../../../src/worker/flows/third-parties/fetch-document.ts'
import { tameName } from '../../../../src/worker/flows/third-parties/metadata.ts'
import { isUsableRedirect, whyNotFetched } from '../../../../src/worker/flows/third-parties/urls.ts'
import { DAY, HOUR, MINUTE } from '../../../support/situations.ts'

const ISSUER = 'https://login.example.com'
const LOCAL_ISSUER = 'http://localhost:8787'

const LOOPBACK_HOSTS = [
  'localhost',
  'localhost.',
  'app.localhost',
  '127.0.0.1',
  '127.8.9.10',
  '[::1]',
  '[::ffff:7f00:1]',
]
const OTHER_HOSTS = [
  ...['0.0.0.0', '10.0.0.1', '100.64.0.1', '169.254.169.254', '172.16.0.1', '192.168.1.1', '192.0.2.1', '198.18.0.1'],
  ...['224.0.0.1', '255.255.255.255', '[::]', '[fe80::1]', '[fd00::1]', '[::ffff:a00:1]', '[64:ff9b::a00:1]'],
  ...[
    '[2002:a00:1::]',
    '2130706433',
    '0x7f.1',
    '017700000001',
    '127.1',
    '１２７.0.0.1',
    '%31%32%37.0.0.1',
    '10.0.0.1.',
  ],
  ...['intranet', 'printer.local', 'db.internal', 'db.internal.', 'router.home.arpa', 'a.test', 'a_b.example.com'],
]

describe("a metadata document's URL", () => {
  test.for(['https://app.example.com/client.json', 'https://app.example.com:8443/a/b?c=d', 'https://xn--5cab8c.com/c'])(
    '%s is fetched',
    (id) => expect(whyNotFetched(id, ISSUER)).toBeUndefined(),
  )

  test.for([
    ...[
      'http://app.example.com/c',
      'https://app.example.com',
      'https://app.example.com/',
      'https://app.example.com/?c',
    ],
    ...['https://app.example.com/c#', 'https://u@app.example.com/c', 'https://:p@app.example.com/c', 'https://'],
    ...['https://app.example.com/a/../c', 'https://app.example.com/./c', 'https://app.example.com/a/%2e%2E/c'],
    ...['https://APP.example.com/c', 'https://app.example.com\\c', 'https://app.example.com/c\n', 'https://аpp.com/c'],
    ...['https://app.example.com/\u202ec', `https://app.example.com/${'c'.repeat(240)}`, `${ISSUER}/openapi.json`],
  ])('%j is not', (id) => expect(whyNotFetched(id, ISSUER)).toBeTypeOf('string'))

  test.for(OTHER_HOSTS)('on %s is never fetched', (host) => {
    for (const issuer of [ISSUER, LOCAL_ISSUER]) expect(whyNotFetched(`https://${host}/c`, issuer)).toBeTypeOf('string')
  })

  test.for(LOOPBACK_HOSTS)('on %s is fetched only by a service on loopback', (host) => {
    expect(whyNotFetched(`https://${host}/c`, ISSUER)).toBe('must have a public host name')
    expect(whyNotFetched(`https://${host}/c`, LOCAL_ISSUER)).toBeUndefined()
  })
})

describe('a redirect URI', () => {
  test.for(['https://app.example.com/back?a=b', 'http://localhost/back', 'http://127.0.0.1:33418', 'http://[::1]:1/b'])(
    '%s is kept',
    (uri) => expect(isUsableRedirect(uri, ISSUER)).toBe(true),
  )

  test.for([
    ...['http://app.example.com/back', 'cursor://app/back', 'javascript:alert(1)', 'ftp://localhost/back', '/back'],
    ...['https://app.example.com/#a', 'https://bank.example@app.example.com/', 'http://localhost@app.example.com/'],
    ...['http://localhost.example.com/', 'https://*.example.com/', 'https://10.0.0.1/back', 'https://[fd00::1]/back'],
    ...['https://app.example.com\\@b.example/', ' https://app.example.com/', 'https://app.example.com/\u202e'],
    ...[`https://app.example.com/${'b'.repeat(500)}`, `${ISSUER}/oauth/logout`, ISSUER],
  ])('%j is dropped', (uri) => expect(isUsableRedirect(uri, ISSUER)).toBe(false))
})

test.for([
  [{}, 10 * MINUTE],
  [{ 'cache-control': 'public, max-age=7200', age: '3600' }, HOUR],
  [{ 'cache-control': `max-age=${'9'.repeat(400)}` }, DAY],
  [{ 'cache-control': 'max-age=0' }, MINUTE],
  [{ 'cache-control': 'no-store, max-age=7200' }, MINUTE],
  [{ expires: new Date(HOUR).toUTCString() }, HOUR],
  [{ expires: 'soon' }, MINUTE],
])('a document sent with %j is kept for %i ms', ([headers, ms]) => expect(freshFor(new Headers(headers), 0)).toBe(ms))

test.for([
  ['  Notes\r\n\tfor\u2028you\0 ', 'Notes for you'],
  ['No\u202ete\u2066s\u200b\u3164\u{e0041}', 'Notes'],
  [`e${'\u0301'.repeat(50)}`, 'e\u0301\u0301\u0301'],
  ['😀'.repeat(100), '😀'.repeat(64)],
  ['笔记 \ud800', '笔记 \ufffd'],
])('the name %j is shown as %j', ([given, shown]) => expect(tameName(given)).toBe(shown))
