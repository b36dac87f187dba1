import { getCountries, getCountryCallingCode } from 'libphonenumber-js/min'
import { expect, test } from 'vitest'
import { maskPhone } from '../../../../src/worker/core/users/phones.ts'

test("a mask shows each country's code, and nothing of the area code", () => {
  for (const code of getCountries().map((country) => getCountryCallingCode(country))) {
    expect(maskPhone(`+${code}4155550123`)).toBe(`+${code}•••••••123`)
  }
})

test('a mask hides two digits of even the shortest number', () => {
  expect(maskPhone('+6834002')).toBe('+683••02')
})
