// What every page gains from a script. Its buttons are hidden until here, so a page without it has none that is dead.
const all = <T extends Element>(selector: string): NodeListOf<T> => document.querySelectorAll<T>(selector)

for (const button of all<HTMLButtonElement>('button.reveal')) {
  const input = button.previousElementSibling as HTMLInputElement
  const reveal = (isShown: boolean): void => {
    input.type = isShown ? 'text' : 'password'
    button.setAttribute('aria-pressed', `${isShown}`)
  }
  button.hidden = false
  button.addEventListener('click', () => reveal(input.type === 'password'))
  // A browser would keep what a text field sent among its suggestions.
  input.form?.addEventListener('submit', () => reveal(false))
}

for (const button of all<HTMLButtonElement>('button[data-copy]')) {
  const { copy = '', copied = '' } = button.dataset
  button.hidden = !navigator.clipboard
  button.addEventListener('click', () =>
    navigator.clipboard.writeText(copy).then(
      () => button.replaceChildren(copied),
      () => getSelection()?.selectAllChildren(document.querySelector('.secret') ?? button),
    ),
  )
}

// The browser's own variant of the page's language, so that en-GB gets its day before its month.
const { lang } = document.documentElement
const locale = navigator.languages.find((tag) => tag.split('-')[0] === lang.split('-')[0]) ?? lang

for (const time of all<HTMLTimeElement>('time')) {
  const timeStyle = 'day' in time.dataset ? undefined : 'short'
  time.title = time.textContent ?? ''
  time.textContent = new Date(time.dateTime).toLocaleString(locale, { dateStyle: 'medium', timeStyle })
}

export {}
