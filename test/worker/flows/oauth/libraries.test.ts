import { createHash } from 'node:crypto'
import * as oidc from 'openid-client'
import { expect, test } from 'vitest'
import { freshEmail, totpUser } from '../../../support/flows.ts'
import { useService } from '../../../support/harness.ts'
import { visitor } from '../../ui/pages/visitor.ts'

const service = useService()

const SECRET = 'a secret: with +, % and spaces'

test.for([
  ['no secret', oidc.None, undefined],
  ['a secret by HTTP Basic', oidc.ClientSecretBasic, SECRET],
  ['a secret in the body', oidc.ClientSecretPost, SECRET],
])('openid-client, with %s, completes discovery, login, refresh, userinfo and logout', async ([, method, secret]) => {
  const [redirect_uri, post_logout_redirect_uri] = ['https://app.example/back', 'https://app.example/bye']
  await service.setSetting('clients/web.app', {
    redirect_uris: [redirect_uri],
    post_logout_redirect_uris: [post_logout_redirect_uri],
    secret_sha256: secret && createHash('sha256').update(secret).digest('hex'),
  })
  const config = await oidc.discovery(new URL(service.url), 'web.app', undefined, method(secret), {
    execute: [oidc.allowInsecureRequests, oidc.enableNonRepudiationChecks],
  })

  const [pkceCodeVerifier, state, nonce] = [oidc.randomPKCECodeVerifier(), oidc.randomState(), oidc.randomNonce()]
  const start = oidc.buildAuthorizationUrl(config, {
    ...{ redirect_uri, scope: 'openid profile email', state, nonce, max_age: '300' },
    ...{ code_challenge: await oidc.calculatePKCECodeChallenge(pkceCodeVerifier), code_challenge_method: 'S256' },
  })
  const [user, browser] = [await totpUser(service, { email: freshEmail() }), visitor(service)]
  const { location } = await browser.logIn(user, start.href)
  const checks = { pkceCodeVerifier, expectedState: state, expectedNonce: nonce, maxAge: 300 }
  const first = await oidc.authorizationCodeGrant(config, new URL(location), checks)
  expect(first.claims()).toMatchObject({ sub: user.id, preferred_username: user.name })

  const tokens = await oidc.refreshTokenGrant(config, first.refresh_token)
  expect(tokens.refresh_token).not.toBe(first.refresh_token)
  expect(await oidc.fetchUserInfo(config, tokens.access_token, user.id)).toMatchObject({ email: user.email })
  if (secret) expect(await oidc.tokenIntrospection(config, tokens.access_token)).toMatchObject({ active: true })

  const end = oidc.buildEndSessionUrl(config, { id_token_hint: tokens.id_token, post_logout_redirect_uri })
  expect((await browser.open(end.href)).location).toBe(post_logout_redirect_uri)
  await expect(oidc.refreshTokenGrant(config, tokens.refresh_token)).rejects.toMatchObject({ error: 'invalid_grant' })
  await expect(oidc.fetchUserInfo(config, tokens.access_token, user.id)).rejects.toMatchObject({ status: 401 })
  await oidc.tokenRevocation(config, tokens.refresh_token)
})
