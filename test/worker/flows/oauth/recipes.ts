// The programs of docs/recipes.md, set up by the text of that page. Each gives the URL at which it listens.
import { execFileSync } from 'node:child_process'
import { chownSync, copyFileSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, onTestFinished } from 'vitest'
import { freePort, LOOPBACK } from '../../../../src/local/http.ts'
import { packageFile } from '../../../../src/local/package.ts'
import { html, SITE_HOST, serveForTest } from '../../../sdk/client/site.ts'
import { blocksOf } from '../../../support/markdown.ts'
import { runPostern } from '../../../support/postern.ts'
import { run } from './relying-parties.ts'

const NOBODY = 65_534

function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'postern-recipe-'))
  onTestFinished(() => rmSync(folder, { recursive: true, maxRetries: 3 }))
  return folder
}

/** Runs a section's first block, which is a `postern` command, and gives its other blocks and the secret that it made. */
export async function begin(service, heading, ports = {}) {
  const own = new URL(service.url).port
  const [command, ...blocks] = blocksOf('docs/recipes.md', { ...ports, 8787: own })[heading].map(({ code }) =>
    // On another site than the service's, as in production.
    code.replace(new RegExp(`localhost:(?!${own})`, 'g'), `${SITE_HOST}:`),
  )
  const args = command
    .replace('npm run -s postern --', '')
    .trim()
    .split(/[\s\\]+/)
  const { code, stdout, stderr } = await runPostern(args, {
    env: { POSTERN_URL: service.url, ADMIN_TOKEN: service.env.ADMIN_TOKEN },
  })
  expect(code, stderr).toBe(0)
  return { blocks, env: { PATH: process.env.PATH, CLIENT_SECRET: /^secret\W+?\s(\S+)$/im.exec(stdout)?.[1] } }
}

export async function oauth2Proxy(service) {
  const upstream = await serveForTest(async ({ headers }) => html(`Hello ${headers['x-forwarded-email']}`))
  const port = await freePort()
  const { blocks, env } = await begin(service, 'oauth2-proxy', { 4180: port, 3000: upstream.port })
  await run(port, 'bash', ['-c', blocks[0]], { env })
  return `http://${SITE_HOST}:${port}/`
}

export async function authJs(service) {
  const [port, cwd] = [await freePort(), scratch()]
  const { blocks, env } = await begin(service, 'Auth.js', { 3000: port })
  const [app, start] = blocks
  writeFileSync(join(cwd, 'app.mjs'), app)
  symlinkSync(packageFile('node_modules'), join(cwd, 'node_modules'), 'junction')
  await run(port, 'bash', ['-c', start], { cwd, env })
  return `http://${SITE_HOST}:${port}/`
}

export async function gitea(service, program) {
  const [port, home] = [await freePort(), scratch()]
  const { blocks, env } = await begin(service, 'Gitea', { 3000: port })
  const [addPostern, settings] = blocks
  const [site, ini] = [`http://${SITE_HOST}:${port}/`, join(home, 'custom/conf/app.ini')]
  mkdirSync(join(home, 'custom/conf'), { recursive: true })
  writeFileSync(
    ini,
    `[server]\nROOT_URL = ${site}\nHTTP_ADDR = ${LOOPBACK}\nHTTP_PORT = ${port}\nDISABLE_SSH = true\n` +
      `[database]\nDB_TYPE = sqlite3\n[security]\nINSTALL_LOCK = true\n[cron.update_checker]\nENABLED = false\n${settings}`,
  )
  // Gitea does not run as root, so root runs it as `nobody`, from a folder that this user can read.
  const user = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY } : {}
  copyFileSync(program, join(home, 'gitea'))
  if (user.uid) for (const path of [home, ini]) chownSync(path, NOBODY, NOBODY)
  const options = { ...user, cwd: home, env: { ...env, HOME: home, PATH: `${home}:${env.PATH}` } }
  execFileSync('bash', ['-ec', `gitea migrate\n${addPostern}`], options)
  await run(port, 'gitea', ['web'], options)
  return site
}
