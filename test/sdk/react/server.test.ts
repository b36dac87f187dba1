import { createElement } from 'react'
import { renderToString } from 'react-dom/server'
import { expect, test } from 'vitest'
import { createClient } from '../../../src/sdk/client/index.ts'
import { useAuth } from '../../../src/sdk/react/index.ts'
import { app } from './app.ts'

test('a server draws the loading state, from options or from a client', async () => {
  const options = { issuer: 'https://login.example.com' }
  const client = createClient(options)
  for (const props of [options, { client }, { client }]) {
    expect(renderToString(app(props))).toBe('<p>Loading</p>')
    await client.ready
  }
})

test('useAuth says so when there is no provider', () => {
  expect(() => renderToString(createElement(() => useAuth().user?.name))).toThrow(/AuthProvider/)
})
