export const SECOND = 1000
export const MINUTE = 60 * SECOND
export const HOUR = 60 * MINUTE
export const DAY = 24 * HOUR

export const unixSeconds = (ms: number): number => Math.floor(ms / SECOND)

export const isoTime = (ms: number): string => new Date(ms).toISOString()

export const pause = (ms: number): Promise<void> => new Promise((resume) => setTimeout(resume, ms))
