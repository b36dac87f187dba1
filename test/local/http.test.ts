import { expect, test } from 'vitest'
import { freePort, json, serve } from '../../src/local/http.ts'

test('a picked port can be bound, and is none that the system gives to other sockets', async () => {
  const port = await freePort()
  expect(port).toBeLessThan(32_768)
  await using server = await serve(async () => json(200, {}), port)
  expect(server.port).toBe(port)
})

test('a named port that is taken is refused, and not replaced', async () => {
  await using server = await serve(async () => json(200, {}))
  await expect(freePort(server.port)).rejects.toMatchObject({ code: 'EADDRINUSE' })
})
