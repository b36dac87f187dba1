/** The command's exit codes. */
export const exitCodes = {
  ok: 0,
  /** The service refused the request, a check failed, or some rows were not loaded. */
  refused: 1,
  usage: 2,
  /** The service or a store could not be reached, or is unavailable. */
  unavailable: 3,
} as const

/** A failure that the operator can act on: it is printed without a stack trace. */
export class CliError extends Error {
  readonly exitCode: number
  /** The service's stable error code, such as `not_found`, when the service gave the refusal. */
  readonly code: string | undefined

  constructor(message: string, exitCode: number = exitCodes.refused, code?: string) {
    super(message)
    this.exitCode = exitCode
    this.code = code
  }
}
