import type { Client } from '@planetscale/database'
import { columnsOf } from '../../local/schema-changes.ts'
import { randomSecret } from '../../local/secrets.ts'
import { TEMPORARY } from '../../worker/core/users/password-age.ts'
import * as text from '../../worker/platform/text.ts'
import { CliError, exitCodes } from '../errors.ts'
import type { Service } from '../service.ts'
import { ask } from './ask.ts'
import type { Options } from './options.ts'
import { readIfThere, writeProtected } from './private-file.ts'

interface Admin {
  name: string
  passwordChangedAt: string
}

const DEFAULT_NAME = 'admin'
const IS_ADMIN = `domain = 'default' AND JSON_CONTAINS(roles, '"admin"')`

// Read from the database, so that every question is asked before the Worker exists.
async function firstAccount(database: Client, where: string): Promise<Admin | undefined> {
  if ((await columnsOf(database, 't_user')).size === 0) return undefined
  return (await database.execute<Admin>(`SELECT name, passwordChangedAt FROM t_user WHERE ${where} LIMIT 1`)).rows[0]
}

export const hasAccounts = async (database: Client): Promise<boolean> => Boolean(await firstAccount(database, 'TRUE'))

export const findAdmin = (database: Client): Promise<Admin | undefined> => firstAccount(database, IS_ADMIN)

/** Beside the secrets file, and not in it, since that one is uploaded. */
const passwordFile = (file: string): string => file.replace(/(\.json)?$/, '.admin.json')

export async function chooseAdminName({ admin, canAsk }: Options): Promise<string> {
  const faultOf = (name: string): string | undefined =>
    text.name.safeParse(name || DEFAULT_NAME).error?.issues[0]?.message
  const name = admin ?? (canAsk ? await ask({ text: `The first admin's name [${DEFAULT_NAME}]`, faultOf }) : '')
  if (faultOf(name)) throw new CliError(`--admin: ${faultOf(name)}`, exitCodes.usage)
  return name || DEFAULT_NAME
}

export async function createAdmin(service: Service, name: string, { file, say }: Options): Promise<void> {
  const given = process.env.POSTERN_ADMIN_PASSWORD
  const place = passwordFile(file)
  const password = given || (await readIfThere(place)).password || randomSecret()
  // Written first: the account may be made although the reply never comes.
  if (!given) await writeProtected(place, { name, password })
  await service
    .call('POST', '/admin/users', { name, password, passwordTemporary: true, roles: ['admin'] })
    .catch((error) => {
      if (error.code !== 'conflict') throw error
      throw new CliError(`The name ${name} is taken, and was not made an admin. Choose another with --admin.`)
    })
  const where = given ? 'POSTERN_ADMIN_PASSWORD' : place
  say(`Made the admin ${name}, whose temporary password is in ${where}. Log in at ${service.url}/console`)
}

/** A line about an admin from an earlier run, which may have ended before it said where the password is. */
export async function describeAdmin({ name, passwordChangedAt }: Admin, file: string): Promise<string> {
  if (Number(passwordChangedAt) !== TEMPORARY) return 'There is an admin already.'
  const place = passwordFile(file)
  const kept = (await readIfThere(place)).name === name ? `The first one is in ${place}. ` : ''
  return `The admin ${name} still has a temporary password. ${kept}"postern users password ${name}" makes another.`
}
