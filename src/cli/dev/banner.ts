import { DEMO_PASSWORD } from './demo.ts'

interface Addresses {
  url: string
  example: string | undefined
  /** Whether the demo accounts exist. */
  demo: boolean
  provider: string | undefined
}

/** What a newcomer needs first: where things are, and lines to paste that end in a token. */
export function banner({ url, example, demo, provider }: Addresses): string {
  return [
    [
      example && `Example site   ${example}/`,
      `Postern        ${url}`,
      `Admin console  ${url}/console`,
      provider && `Demo provider  ${provider}, behind "Continue with…" on the login page`,
    ],
    demo ? demoLogins(url) : ['No demo accounts were made. Add an account with: postern users create NAME'],
    ['Messages and requests are printed below. Ctrl-C stops everything.\n'],
  ]
    .map((paragraph) => paragraph.filter(Boolean).join('\n'))
    .join('\n\n')
}

function demoLogins(url: string): string[] {
  const post = (path: string, body: string): string => `${url}${path} -H 'content-type: application/json' -d '${body}'`
  const password = (name: string): string => {
    const identity = { methods: ['password'], password: { user: { name, password: DEMO_PASSWORD } } }
    return post('/login', JSON.stringify({ auth: { identity } }))
  }
  // Each variable holds a whole JSON member, such as "receipt":"...", ready to splice into the next body.
  const member = (name: string): string => `grep -o '"${name}":"[^"]*"'`
  const sms = `{'"$receipt"',"auth":{"identity":{"methods":["sms"],"sms":{'"$challenge"',"user":{"passcode":"'"$code"'"}}}}}`
  return [
    `Accounts: demo, demo-sms (with SMS) and demo-admin (with SMS), each with the password ${DEMO_PASSWORD}

Log in with a password, from another terminal:

  curl -s ${password('demo')}

Log in with a password and an SMS code. Paste all four lines, then type the code that appears here:

  receipt=$(curl -s ${password('demo-sms')} | ${member('receipt')}) &&
  challenge=$(curl -sSf ${post('/login/challenge', `{"method":"sms",'"$receipt"'}`)} | ${member('challenge')}) &&
  printf 'Code: ' && read -r code &&
  curl -s ${post('/login', sms)}`,
  ]
}
