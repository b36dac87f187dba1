import { align } from '../output.ts'

export interface Finding {
  check: string
  status: 'ok' | 'note' | 'failed'
  detail: string
  latencyMs?: number
  mend?: string
}

export function formatFindings(findings: Finding[]): string {
  return align(
    findings.flatMap(({ status, check, detail, latencyMs, mend }) => [
      [status, check, latencyMs === undefined ? detail : `${detail} (${latencyMs} ms from here)`],
      ...(mend ? [['', '', mend]] : []),
    ]),
  )
}
