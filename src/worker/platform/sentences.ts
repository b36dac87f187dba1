export type Language = 'en' | 'zh'

/** One text in each language that the service speaks. */
export type Sentence = Record<Language, string>

export const sentence = (en: string, zh: string): Sentence => ({ en, zh })

/** What errors say in public. */
export const say = {
  invalidRequest: sentence('The request is not valid.', '请求无效。'),
  unknownMethod: sentence('That login method is not available.', '不支持该登录方式。'),
  loginFailed: sentence('The account, password or code is wrong.', '账号、密码或验证码错误。'),
  mfaRequired: sentence('One more step is needed to log in.', '还需要完成下一步验证。'),
  invalidReceipt: sentence('This login has expired. Start again.', '本次登录已失效，请重新开始。'),
  invalidToken: sentence('The token is missing, expired or revoked.', '令牌缺失、已过期或已被撤销。'),
  passwordExpired: sentence('Your password has expired. Choose a new one.', '密码已过期，请设置新密码。'),
  enrollmentRequired: sentence('Set up another way to prove it is you.', '请先添加一种验证方式。'),
  forbidden: sentence('You are not allowed to do that.', '无权执行此操作。'),
  notFound: sentence('There is nothing here.', '未找到请求的内容。'),
  taken: sentence('That name, email or id is already in use.', '该用户名、邮箱或 ID 已被使用。'),
  tooLarge: sentence('The request is too large.', '请求内容过大。'),
  unsupportedMediaType: sentence('That content type is not accepted here.', '不支持该内容类型。'),
  accountLocked: sentence(
    'Too many failed attempts. The account is locked for now.',
    '失败次数过多，账号已被暂时锁定。',
  ),
  rateLimited: sentence('Too many requests. Try again later.', '请求过于频繁，请稍后再试。'),
  unavailable: sentence('The service is unavailable. Try again shortly.', '服务暂时不可用，请稍后再试。'),
  misconfigured: sentence('The service is not set up correctly.', '服务配置有误。'),
  serverError: sentence('Something went wrong on our side.', '服务器内部错误。'),
  invalidClient: sentence('The client could not be authenticated.', '客户端认证失败。'),
  invalidGrant: sentence('The grant is invalid, expired or revoked.', '授权无效、已过期或已被撤销。'),
  unsupportedGrantType: sentence('That grant type is not supported.', '不支持该授权类型。'),
  unauthorizedClient: sentence('This client may not use that grant type.', '该客户端不能使用此授权类型。'),
  invalidTarget: sentence('This client cannot have a token for that resource.', '该客户端不能获取此资源的令牌。'),
  invalidScope: sentence('That scope cannot be granted.', '无法授予该权限范围。'),
  subjectTaken: sentence(
    "A user has the id that this client's tokens would carry.",
    '该客户端令牌所用的 ID 已属于某个用户。',
  ),

  addressLocked: (attempts: number, minutes: number): Sentence =>
    sentence(
      `After ${attempts} failed attempt${attempts === 1 ? '' : 's'}, this address is locked for ${minutes} minute${minutes === 1 ? '' : 's'}.`,
      `登录失败 ${attempts} 次，此地址已被锁定 ${minutes} 分钟。`,
    ),
  foreignOrigin: sentence('This origin may not call the service.', '该来源无权调用此服务。'),
  staleLogin: sentence('Log in again to make this change.', '请重新登录后再进行此更改。'),
  signUpClosed: sentence('Sign-up is closed.', '暂不开放注册。'),
  humanCheckFailed: sentence('The check that you are a person failed. Try again.', '人机验证未通过，请重试。'),
  countryRefused: sentence('Messages cannot be sent to that country.', '无法向该国家或地区发送短信。'),
  policyUndeletable: sentence(
    'The policy cannot be deleted. Write {} to reset it.',
    '策略不可删除，写入 {} 可恢复默认值。',
  ),
  factorRequired: sentence(
    'You need this factor to log in. Add another first.',
    '登录需要此验证方式，请先添加其他方式。',
  ),
  contactIsName: sentence(
    'You log in with this. Change it, or add another email or phone first.',
    '此联系方式是您的登录名，请更换它，或先添加其他邮箱或手机号。',
  ),
  recoveryUnused: sentence('This account cannot log in with recovery codes.', '此账号无法使用恢复码登录。'),
  factorLimit: sentence('No more factors of this kind can be added.', '此类验证方式的数量已达上限。'),
  factorFirst: sentence('Add a second factor first.', '请先添加一种验证方式。'),
  resetNeedsHelp: sentence(
    'One phone cannot be both proofs. Reset by email, or ask an administrator.',
    '同一手机不能同时作为两项验证，请通过邮箱重置或联系管理员。',
  ),

  passwordShort: (length: number): Sentence =>
    sentence(`The password needs at least ${length} characters.`, `密码至少需要 ${length} 个字符。`),
  passwordLong: (length: number): Sentence =>
    sentence(`The password may have at most ${length} characters.`, `密码最多 ${length} 个字符。`),
  passwordCommon: sentence('That password is too common.', '该密码过于常见。'),
  passwordGuessable: sentence(
    'The password must not be the name of your account or of this service.',
    '密码不能是账号或本服务的名称。',
  ),
  passwordReused: sentence('That password was used before. Choose a new one.', '该密码曾经使用过，请设置新密码。'),
  passwordBreached: sentence(
    'That password is known from a data breach. Choose another.',
    '该密码曾在数据泄露事件中出现，请换一个。',
  ),
  passwordUnchanged: sentence('The new password must differ from the old one.', '新密码不能与旧密码相同。'),
}
