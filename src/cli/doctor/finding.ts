export interface Finding {
  check: string
  status: 'ok' | 'note' | 'failed'
  detail: string
  latencyMs?: number
  mend?: string
}
