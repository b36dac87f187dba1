// Runs the WebAuthn ceremony of the page's passkey form, and posts its result with the form. The library reads a
// credential field by field, as those from password managers' extensions often have no working `toJSON`.
import {
  browserSupportsWebAuthn,
  type PublicKeyCredentialRequestOptionsJSON,
  startAuthentication,
  startRegistration,
} from '@simplewebauthn/browser'

async function ask(form: HTMLFormElement): Promise<object> {
  const { passkey: ceremony, options } = form.dataset
  const optionsJSON = options ? JSON.parse(options) : await fetchOptions(form)
  return ceremony === 'create' ? startRegistration({ optionsJSON }) : startAuthentication({ optionsJSON })
}

/** The first screen has no challenge, as most of its visitors want none. */
async function fetchOptions(form: HTMLFormElement): Promise<PublicKeyCredentialRequestOptionsJSON> {
  const reply = await fetch(form.dataset.challengeHref ?? '', {
    method: 'POST',
    headers: { 'content-type': 'application/json', 'accept-language': document.documentElement.lang },
    body: JSON.stringify({ method: 'passkey' }),
  })
  const { challenge, options, error_description } = await reply.json()
  if (!reply.ok) throw new Refusal(error_description)
  fill(form, 'challenge', challenge)
  return options
}

class Refusal extends Error {}

function fill(form: HTMLFormElement, name: string, value: string): void {
  const input = form.elements.namedItem(name) as HTMLInputElement
  input.value = value
}

const form = document.querySelector<HTMLFormElement>('form[data-passkey]')
const failure = form?.querySelector<HTMLElement>('[role=alert]')

if (form && failure && browserSupportsWebAuthn()) {
  const usualFailure = failure.textContent
  let stage: 'idle' | 'asking' | 'sent' = 'idle'
  form.hidden = false
  document.querySelector('#no-passkeys')?.remove()
  form.querySelector<HTMLElement>('[autofocus]')?.focus()
  window.addEventListener('pageshow', ({ persisted }) => {
    if (persisted) stage = 'idle'
  })
  form.addEventListener('submit', async (event) => {
    // A second click starts no second ceremony. Once there is a credential, it sends the same one again.
    if (stage === 'sent') return
    event.preventDefault()
    if (stage === 'asking') return
    stage = 'asking'
    failure.hidden = true
    try {
      fill(form, 'credential', JSON.stringify(await ask(form)))
      stage = 'sent'
      form.submit()
    } catch (error) {
      stage = 'idle'
      failure.textContent = error instanceof Refusal ? error.message : usualFailure
      failure.hidden = false
    }
  })
}
