import { readFileSync } from 'node:fs'

/**
 * Ends this process when whatever launched it on the user's behalf is gone. npm runs a command through a shell that
 * passes no signal on, so killing npm would otherwise leave the service running, with its port and its data folder.
 */
export function endWithLauncher(): void {
  const end = (): boolean => process.kill(process.pid, 'SIGTERM')
  if (process.channel) {
    process.on('disconnect', end).channel?.unref()
  } else if (/^"?postern\b|cli\/main\.ts/.test(process.env.npm_lifecycle_script ?? '')) {
    const first = ancestors()
    setInterval(() => ancestors() === first || end(), 200).unref()
  }
}

/** The id of the parent and, if that is a shell and the system shows it, of the grandparent. A death changes them. */
function ancestors(): string {
  try {
    const status = readFileSync(`/proc/${process.ppid}/status`, 'utf8')
    return `${process.ppid} ${/^Name:\s+(sh|bash|dash)$/m.test(status) ? /^PPid:.*/m.exec(status) : ''}`
  } catch {
    return `${process.ppid}`
  }
}
