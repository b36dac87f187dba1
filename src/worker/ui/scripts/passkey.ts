// Runs the WebAuthn ceremony of the page's passkey form, and posts its result with the form.
async function ask(form: HTMLFormElement): Promise<Credential | null> {
  const { passkey: ceremony, options } = form.dataset
  if (ceremony === 'create') {
    return navigator.credentials.create({
      publicKey: PublicKeyCredential.parseCreationOptionsFromJSON(JSON.parse(options ?? '')),
    })
  }
  const json = options ? JSON.parse(options) : await fetchOptions(form)
  return navigator.credentials.get({ publicKey: PublicKeyCredential.parseRequestOptionsFromJSON(json) })
}

/** The first screen has no challenge, as most of its visitors want none. */
async function fetchOptions(form: HTMLFormElement): Promise<PublicKeyCredentialRequestOptionsJSON> {
  const reply = await fetch('/login/challenge', {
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

if (form && failure && 'parseRequestOptionsFromJSON' in (window.PublicKeyCredential ?? {})) {
  const usualFailure = failure.textContent
  form.hidden = false
  document.querySelector('#no-passkeys')?.remove()
  form.querySelector<HTMLElement>('[autofocus]')?.focus()
  form.addEventListener('submit', async (event) => {
    event.preventDefault()
    failure.hidden = true
    try {
      fill(form, 'credential', JSON.stringify(await ask(form)))
      form.submit()
    } catch (error) {
      failure.textContent = error instanceof Refusal ? error.message : usualFailure
      failure.hidden = false
    }
  })
}
