export interface Options {
  /** The secrets file, which need not exist. */
  file: string
  issuer?: string
  admin?: string
  /** In seconds. */
  wait: number
  dryRun?: boolean
  canAsk: boolean
  say(line: string): void
}
