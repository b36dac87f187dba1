import { en, type Key } from '../../platform/locales/en.ts'

type NameIn<K> = K extends `notice.${infer Name}` ? Name : never

/** What a redirect may ask the next page to say. A link can name one, but never supply the words. */
export type Notice = NameIn<Key>

export const isNotice = (name: string | undefined): name is Notice => Object.hasOwn(en, `notice.${name}`)
