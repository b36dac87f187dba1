export const toBase64url = (bytes: ArrayBuffer | Uint8Array): string =>
  btoa(String.fromCharCode(...new Uint8Array(bytes)))
    .replaceAll('+', '-')
    .replaceAll('/', '_')
    .replaceAll('=', '')

export const fromBase64url = (text: string): Uint8Array<ArrayBuffer> =>
  Uint8Array.from(atob(text.replaceAll('-', '+').replaceAll('_', '/')), (byte) => byte.charCodeAt(0))

/** The signature is not checked: this is for tokens that came straight from the service. */
export const claimsOf = <Claims>(jwt: string): Claims =>
  JSON.parse(new TextDecoder().decode(fromBase64url(jwt.split('.')[1] ?? '')))
