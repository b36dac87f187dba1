export const DATE_ORDERS = ['dmy', 'mdy', 'ymd'] as const
export type DateOrder = (typeof DATE_ORDERS)[number]

export const PASSWORD_FORMS = ['clear', 'hashed'] as const

/** The options of `postern users import`. */
export interface ImportOptions {
  dryRun?: boolean
  json?: boolean
  join?: string[]
  domain?: string
  sms?: boolean
  allowMfaLoss?: boolean
  map?: [string, string][]
  metadata?: string[]
  from?: string
  passwords?: (typeof PASSWORD_FORMS)[number]
  firebaseConfig?: string
  dateOrder?: DateOrder
  encoding?: string
}

/** With what the file of `--firebase-config` holds. */
export type Options = ImportOptions & { firebase?: Record<string, string> }

/** What the operator chose, or the check of the file found. `mixed` means that only some passwords are hashes. */
export type Choices = Omit<Options, 'passwords'> & { passwords: Options['passwords'] | 'mixed'; codesDiffer: boolean }
