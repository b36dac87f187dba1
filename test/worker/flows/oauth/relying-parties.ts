// Unmodified OpenID clients, on the settings of their quick starts. Each answers at `/` with who is logged in.
import { spawn } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { connect } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import express from 'express'
import openid from 'express-openid-connect'
import session from 'express-session'
import { Passport } from 'passport'
import OpenIDConnectStrategy from 'passport-openidconnect'
import { onTestFailed, onTestFinished, vi } from 'vitest'
import { LOOPBACK } from '../../../../src/local/http.ts'

const APACHE = '/usr/sbin/apache2'
export const APACHE_MODULES = '/usr/lib/apache2/modules'
export const PYTHON_PACKAGES = '/usr/lib/python3/dist-packages'

const cookieSecret = () => randomBytes(16).toString('hex')

/** Runs a program until the test ends, and waits for its port. */
export async function run(port, program, args, options = {}) {
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'], detached: true, ...options })
  let output = ''
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk))
  const ended = once(child, 'close')
  onTestFailed(() => console.error(output))
  onTestFinished(async () => {
    child.kill()
    await ended
  })
  await vi.waitFor(async () => {
    const socket = connect(port, LOOPBACK)
    await once(socket, 'connect')
    socket.destroy()
  }, 30_000)
}

async function listen(port, app) {
  const server = app.listen(port, LOOPBACK)
  onTestFinished(() => server.close().closeAllConnections())
  await once(server, 'listening')
}

export async function modAuthOpenidc({ issuer, id, secret, port, callback }) {
  const folder = mkdtempSync(join(tmpdir(), 'postern-apache-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  // Started by root, Apache serves as `nobody`.
  chmodSync(folder, 0o755)
  writeFileSync(join(folder, 'index.html'), 'Hello <!--#echo var="OIDC_CLAIM_sub" -->', { mode: 0o644 })
  const modules = ['mpm_event', 'authn_core', 'authz_core', 'authz_user', 'dir', 'include', 'auth_openidc']
  const configuration = `
    ${modules.map((name) => `LoadModule ${name}_module ${APACHE_MODULES}/mod_${name}.so`).join('\n')}
    ServerName ${new URL(callback).hostname}
    Listen ${LOOPBACK}:${port}
    User nobody
    Group nogroup
    DefaultRuntimeDir ${folder}
    PidFile ${folder}/pid
    ErrorLog "|/bin/cat"
    DocumentRoot ${folder}

    OIDCProviderMetadataURL ${issuer}/.well-known/openid-configuration
    OIDCClientID ${id}
    OIDCClientSecret ${secret}
    OIDCRedirectURI ${callback}
    OIDCCryptoPassphrase ${cookieSecret()}
    <Location />
      AuthType openid-connect
      Require valid-user
      Options +Includes
      SetOutputFilter INCLUDES
      ForceType text/html
    </Location>
  `
  writeFileSync(join(folder, 'httpd.conf'), configuration)
  await run(port, APACHE, ['-d', folder, '-f', 'httpd.conf', '-D', 'FOREGROUND'])
}

export function authlib({ issuer, id, secret, port, callback }) {
  const program = `
from authlib.integrations.flask_client import OAuth
from flask import Flask, redirect, session

app = Flask('site')
app.secret_key = '${cookieSecret()}'
postern = OAuth(app).register(
    'postern',
    client_id='${id}',
    client_secret='${secret}',
    server_metadata_url='${issuer}/.well-known/openid-configuration',
    client_kwargs={'scope': 'openid email profile'},
)

@app.get('/login')
def login():
    return postern.authorize_redirect('${callback}')

@app.get('${new URL(callback).pathname}')
def back():
    session['email'] = postern.authorize_access_token()['userinfo']['email']
    return redirect('/')

@app.get('/')
def home():
    return 'Hello ' + session['email']

app.run('${LOOPBACK}', ${port})
`
  return run(port, '/usr/bin/python3', ['-c', program])
}

export function passportOpenidconnect({ issuer, id, secret, port, callback }) {
  const options = {
    issuer,
    authorizationURL: `${issuer}/oauth/authorize`,
    tokenURL: `${issuer}/oauth/token`,
    userInfoURL: `${issuer}/userinfo`,
    clientID: id,
    clientSecret: secret,
    callbackURL: callback,
  }
  const passport = new Passport().use(new OpenIDConnectStrategy(options, (_iss, profile, done) => done(null, profile)))
  passport.serializeUser((user, done) => done(null, user))
  passport.deserializeUser((user, done) => done(null, user))
  const app = express()
    .use(session({ secret: cookieSecret(), resave: false, saveUninitialized: false }), passport.session())
    .get('/login', passport.authenticate('openidconnect'))
    .get(new URL(callback).pathname, passport.authenticate('openidconnect', { successRedirect: '/' }))
    .get('/', ({ user }, response) => response.send(`Hello ${user?.id}`))
  return listen(port, app)
}

export function expressOpenidConnect({ issuer, id, port, callback }) {
  const options = { issuerBaseURL: issuer, baseURL: new URL(callback).origin, clientID: id, secret: cookieSecret() }
  const app = express()
    .use(openid.auth({ ...options, idpLogout: true }))
    .get('/', ({ oidc }, response) => response.send(`Hello ${oidc.user.email}`))
  return listen(port, app)
}
