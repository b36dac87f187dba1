import type { Cells } from '../cells.ts'
import { toFlag, toList, toTime, withPlus } from '../values.ts'
import { readDump } from './django-dump.ts'
import type { Source } from './source.ts'

export const supabase: Source = {
  title: 'Supabase users',
  marks: [
    'raw_app_meta_data',
    'encrypted_password instance_id|aud|email_confirmed_at|phone_confirmed_at|banned_until',
    { 'encrypted_password|aud': /^/, role: /^authenticated$/m },
  ],
  // `role` is the PostgreSQL role, the same for everyone; and `confirmed_at` may be the phone's.
  ignores: 'role confirmed_at',
  // Users can write raw_user_meta_data themselves, so no role comes from there.
  columns: { roles: 'raw_app_meta_data.roles raw_app_meta_data.role', phone: (cells) => withPlus(cells.read('phone')) },
  omits: ['factor_type', 'Without --join mfa_factors.csv, of the table auth.mfa_factors, no account keeps its MFA.'],
}

const emails = (cells: Cells) => cells.get('verified_email_addresses', toList)
const phones = (cells: Cells) => cells.get('verified_phone_numbers', toList)

/** The hashers whose digests Clerk lays out in its own way, each with a layout that the service reads. */
const CLERK_HASHES = new Map<unknown, [RegExp, string]>([
  ['pbkdf2_sha256', [/^pbkdf2_sha256\$/, '$$pbkdf2-sha256$$i=']],
  ['pbkdf2_sha512', [/^pbkdf2_sha512\$/, 'pbkdf2:sha512:']],
  [
    'scrypt_firebase',
    [/^([^$]+)\$([^$]+)\$([^$]+)\$([^$]*)\$(\d+)\$(\d+)$/, '$$firescrypt$$ln=$6,r=$5,p=1$$$2$$$1$$$4$$$3'],
  ],
])

/** Clerk marks no contact as verified: it lists the ones that are. */
export const clerk: Source = {
  title: 'Clerk users',
  marks: ['verified_email_addresses', 'primary_email_address password_hasher'],
  columns: {
    email: (cells) => cells.read('email') ?? emails(cells)[0],
    emailVerified: (cells) => emails(cells).some((one) => one.toLowerCase() === cells.read('email')?.toLowerCase()),
    phone: (cells) => cells.read('phone') ?? phones(cells)[0],
    phoneVerified: (cells) => phones(cells).includes(cells.read('phone') ?? ''),
    passwordHash(cells) {
      const [layout, rewritten = ''] = CLERK_HASHES.get(cells.read('hasher')) ?? []
      return layout && cells.read('passwordHash')?.replace(layout, rewritten)
    },
    // This looks like Django's hash, but its salt may be hex or text.
    hasher: (cells) => cells.read('hasher')?.replace(/^pbkdf2_sha1$/, '$&_salted'),
  },
}

/** The tables that need little more than to be recognised. */
export const TABLES: Record<string, Source> = {
  django: {
    title: 'Django users',
    marks: ['model fields', 'is_superuser username|email'],
    spread: 'fields',
    references: readDump,
    fullNames: true,
    columns: { id: 'pk', passwordHash: (cells) => (cells.get('model') ? cells.get('password') : undefined) },
  },
  'better-auth': {
    title: 'Better Auth users',
    marks: ['provider_id account_id', 'name email email_verified image'],
    fullNames: true,
    // `banned` stays set after a ban has ended.
    ignores: 'banned',
    columns: {
      id: (cells) => (cells.has('provider') ? cells.get('user_id') : undefined),
      disabled: (cells) => cells.get('banned', toFlag) && !cells.get('ban_expires', toTime),
      lockedUntil: 'ban_expires',
    },
  },
  wordpress: {
    title: 'WordPress users',
    marks: ['user_login user_pass|user_nicename|user_registered'],
    ignores: 'user_status',
    columns: {
      disabled: (cells) => toFlag(cells.at('userstatus'), 'user_status') || cells.get('spam', toFlag) || false,
    },
  },
  nextcloud: {
    title: 'Nextcloud users',
    marks: ['uid_lower', { uid: /./, password: /^\d\|\$/m }],
    columns: { userName: 'username uid', id: 'uid username' },
    omits: [
      'enabled|disabled',
      'This table does not show who is disabled or has MFA. They load enabled, and without it.',
    ],
  },
  drupal: {
    title: 'Drupal users',
    marks: ['uid name pass mail access', { 'uid name mail': /^/, login: /^(0|\d{10})$/m }],
    // `login` is a time.
    ignores: 'login status',
    columns: { enabled: 'status', anonymous: (cells) => cells.read('id') === '0' },
  },
  aspnet: { title: 'ASP.NET Identity users', marks: ['security_stamp|normalized_user_name|lockout_enabled'] },
  devise: {
    title: 'Devise users',
    marks: ['email encrypted_password reset_password_token|confirmed_at|remember_created_at'],
    fullNames: true,
  },
  laravel: {
    title: 'Laravel users',
    marks: ['email remember_token|two_factor_confirmed_at', { name: /\S \S/, email: /@/, password: /^\$2y\$/m }],
    fullNames: true,
    columns: { totpEnabled: (cells) => cells.byKey.get('twofactorconfirmedat') && !!cells.at('twofactorconfirmedat') },
  },
  htpasswd: {
    title: 'htpasswd users',
    marks: ['htpasswd_hash'],
    // Not /etc/shadow, whose further fields can end an account.
    headerless: [/^[^\s:#,;"]+(:)(?!.*(?::\d*){6})(?:[${!]|[\w./]{13}(?::|\s*$)).*/, 'username,htpasswd_hash', 2],
    columns: { passwordHash: 'htpasswd_hash', disabled: (cells) => /^[!*]/.test(cells.read('passwordHash') ?? '') },
  },
  spring: {
    title: 'Spring Security users',
    marks: ['username password enabled !email|role|roles'],
    omits: ['authority|role|roles', 'Roles are in a table of their own. To bring them, add --join authorities.csv.'],
  },
  // Any app's own table, in which people have a full name, and an email to log in with.
  app: { title: 'accounts', marks: [{ name: /\S \S/, 'email updated_at|email_verified_at': /^/ }], fullNames: true },
}
