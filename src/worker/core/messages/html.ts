import { html, raw } from 'hono/html'
import { DEFAULT_COLOR, textOn } from '../../platform/colors.ts'
import { isRightToLeft, publicTag } from '../../platform/languages.ts'
import type { Brand } from '../settings/brand.ts'
import type { Content } from './message.ts'

const FONT = 'font-family:system-ui,-apple-system,Segoe UI,Roboto,Helvetica,Arial,sans-serif'
const TABLE = raw('role="presentation" cellpadding="0" cellspacing="0" border="0"')

/** Many mail clients drop a sheet, so the light look is inline, and only the dark one is here. */
const DARK = raw(`@media (prefers-color-scheme:dark){
.page{background:#15171b!important}.card{background:#1f2228!important}.well{background:#2c3038!important}
.ink{color:#eceef1!important}.soft{color:#b0b6c0!important}}`)

const header = ({ name, logo }: Brand) => html`<table ${TABLE}><tr>
<td class="ink" dir="auto" style="${FONT};font-size:18px;font-weight:600;color:#1b1e23">${
  logo
    ? html`<img src="${logo}" alt="${name}" height="32" style="display:block;height:32px;border:0;padding:3px;border-radius:8px;background:#ffffff;color:#1b1e23">`
    : name
}</td>
</tr></table>`

const codeRow = (code: string) => html`<tr><td class="well ink" align="center" dir="ltr"
style="padding:16px;border-radius:8px;background:#f1f2f5;color:#1b1e23;font:600 32px/40px Menlo,Consolas,monospace;letter-spacing:6px">${code}</td></tr>`

const linkRows = ({ label, url }: NonNullable<Content['link']>, color: string) => html`<tr><td style="padding-top:24px">
<table ${TABLE}><tr><td bgcolor="${color}" style="padding:12px 24px;border-radius:8px">
<a href="${url}" style="${FONT};font-size:16px;font-weight:600;text-decoration:none;color:${textOn(color)}">${label}</a>
</td></tr></table></td></tr>`

/** A text message begins with its sender, as in `Acme: ` or `【Acme】`. In a mail, the heading has said that. */
function withoutSender(text: string, { name }: Brand): string {
  const sender = [`${name}: `, `${name} : `, `【${name}】`].find((start) => text.startsWith(start))
  return text.slice(sender?.length)
}

/** A mail as a whole document, laid out in tables, which is all that some clients draw. */
export async function mailHtml(
  brand: Brand,
  language: string,
  { subject, text, code, link }: Content,
): Promise<string> {
  const { color = DEFAULT_COLOR } = brand
  const dir = isRightToLeft(language) ? 'rtl' : 'ltr'
  const document = await html`<!doctype html>
<html lang="${publicTag(language)}" dir="${dir}"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1"><meta name="color-scheme" content="light dark">
<title>${subject}</title><style>${DARK}</style></head>
<body class="page" style="margin:0;background:#f1f2f5"><div role="main">
<table ${TABLE} class="page" width="100%" dir="${dir}" style="background:#f1f2f5"><tr><td align="center" style="padding:32px 16px">
${header(brand)}
<table ${TABLE} width="480" style="width:100%;max-width:480px;margin-top:20px"><tr>
<td class="card" style="padding:28px;border-top:4px solid ${color};border-radius:8px;background:#ffffff;overflow-wrap:anywhere;word-break:auto-phrase;line-break:strict">
<table ${TABLE} width="100%">
<tr><td style="padding-bottom:${code ? 16 : 0}px">
<h1 class="ink" style="${FONT};margin:0;font-size:22px;line-height:28px;color:#1b1e23">${subject}</h1></td></tr>
${code && codeRow(code)}
<tr><td class="soft" style="${FONT};padding-top:16px;font-size:16px;line-height:24px;color:#444b55">${withoutSender(text, brand)}</td></tr>
${link && linkRows(link, color)}
</table></td></tr></table>
</td></tr></table></div></body></html>`
  return document.toString()
}
