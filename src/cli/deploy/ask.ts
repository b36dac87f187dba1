import { createInterface } from 'node:readline/promises'
import { Writable } from 'node:stream'
import { CliError } from '../errors.ts'
import { warn } from '../output.ts'

interface Question {
  text: string
  isSecret?: boolean
  /** What is wrong with an answer, if anything. */
  faultOf(answer: string): string | undefined
}

async function readLine({ text, isSecret }: Question): Promise<string> {
  // readline does the echoing, so a secret's echo goes nowhere.
  const output = isSecret ? new Writable({ write: (_chunk, _encoding, done) => done() }) : process.stderr
  const terminal = createInterface({ input: process.stdin, output, terminal: true, historySize: 0 })
  if (isSecret) process.stderr.write(`${text} (not shown): `)
  try {
    return (await terminal.question(`${text}: `)).trim()
  } catch {
    throw new CliError('Stopped. Nothing was deployed.')
  } finally {
    terminal.close()
    if (isSecret) process.stderr.write('\n')
  }
}

/** Asks in the terminal, until an answer has no fault. */
export async function ask(question: Question): Promise<string> {
  const answer = await readLine(question)
  const fault = question.faultOf(answer)
  if (!fault) return answer
  warn(`  ${fault}`)
  return ask(question)
}
