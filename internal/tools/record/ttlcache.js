'use strict'
// Records ttlcache.jsonl from @isaacs/ttlcache. The format is in ttlcache.md.
// Usage: node ttlcache.js --seed N --scenarios M > out.jsonl
const { compact, found, op, advance, main } = require('./harness')
const TTLCache = require('@isaacs/ttlcache')

function open(options, emit) {
  const dispose = (value, key, reason) => {
    emit({ cb: 'dispose', key, value, reason })
    if (options.readd && reason === 'stale' && value > 1) cache.set(key, value - 1)
  }
  const cache = new TTLCache({ ...options, dispose: options.dispose && dispose })
  let cancelled = false

  const left = key => cache.getRemainingTTL(key)
  const held = () => [...cache.data.keys()]
  const immortals = () => held().filter(key => left(key) === Infinity)
  const overdue = key => cache.has(key) && left(key) === 0
  // A restarted timer aims at the new entry, which is only right if that is the soonest.
  const badRestart = (key, ttl) =>
    cancelled && ttl !== Infinity && held().some(k => k !== key && left(k) <= ttl)

  function excluded({ op, key, opts }) {
    const { ttl, max, noUpdateTTL, updateAgeOnGet, checkAgeOnGet } = { ...options, ...opts }
    switch (op) {
      case 'set':
        if (!(ttl > 0)) return false
        if (overdue(key)) return true
        if (noUpdateTTL && cache.has(key)) return false
        if (ttl === Infinity && !cache.has(key) && immortals().length >= max) return true
        return badRestart(key, ttl)
      case 'get':
        if (checkAgeOnGet && left(key) === 0) return Boolean(overdue(key) && options.dispose)
        return Boolean(updateAgeOnGet) && (!cache.has(key) || !ttl || badRestart(key, ttl))
      case 'clear':
        return Boolean(options.dispose) && immortals().length > 0
      case 'keys':
      case 'values':
      case 'entries':
        return immortals().length > 0
    }
    return false
  }

  function apply({ op, key, value, opts }) {
    switch (op) {
      case 'set':
        try {
          return void cache.set(key, value, opts)
        } catch (error) {
          if (!(error instanceof TypeError)) throw error
          return { error: 'ttl' }
        }
      case 'get':
        return found(cache.get(key, opts))
      case 'has':
      case 'delete':
        return { ok: cache[op](key) }
      case 'getRemainingTTL':
        return { ms: left(key) }
      case 'keys':
      case 'values':
      case 'entries':
        return { [op]: [...cache[op]()] }
      case 'cancelTimer':
        cancelled = true
        return cache.cancelTimer()
      case 'clear':
        return cache.clear()
    }
    throw new Error(`unknown op ${op}`)
  }

  function after() {
    if (cache.timer) cancelled = false
    return { size: cache.size }
  }
  return { excluded, apply, after }
}

const set = (key, value, opts) => op('set', key, { value, opts })
const get = (key, opts) => op('get', key, { opts })
const has = key => op('has', key)
const del = key => op('delete', key)
const left = key => op('getRemainingTTL', key)
const [keys, values, entries, clear, cancel] =
  ['keys', 'values', 'entries', 'clear', 'cancelTimer'].map(name => op(name))
const base = { ttl: 100, dispose: true }
const forever = { ttl: Infinity }

const directed = {
  'invalid-max': [{ ttl: 100, max: -1 }],
  'invalid-ttl': [{ ttl: -1 }],
  'usage-example': [{ max: 10000, ttl: 1000 }, set('a', 2), advance(999), has('a'), get('a'),
    advance(1), get('a'), has('a')],
  'empty': [base, get('a'), has('a'), left('a'), del('a'), entries, clear, cancel, advance(500)],
  'ttl-required': [{ dispose: true }, set('a', 1), set('a', 1, { ttl: 10 }), set('a', 2), get('a'),
    set('a', 3, { noUpdateTTL: true }), advance(10)],
  'negative-ttl-on-set': [base, set('a', 1), set('a', 2, { ttl: -5 }), get('a'), left('a')],
  'ttl-override': [base, set('a', 1, { ttl: 10 }), set('b', 2), set('c', 3, { ttl: 200 }),
    advance(10), advance(90), advance(99), advance(1)],
  'remaining-ttl': [base, set('a', 1), left('a'), advance(99), left('a'), advance(1), left('a')],
  'iteration-order': [base, set('a', 1, { ttl: 30 }), set('b', 2, { ttl: 10 }),
    set('c', 3, { ttl: 20 }), keys, values, entries, advance(30)],
  'same-ms-order': [base, set('c', 1), set('a', 2), advance(40), set('b', 3, { ttl: 60 }), keys,
    set('c', 4, { ttl: 60 }), keys, advance(60)],
  'same-ms-eviction': [{ ...base, max: 2 }, set('c', 1), set('b', 2), set('a', 3), set('d', 4), keys],
  'evict-soonest': [{ ...base, max: 2 }, set('a', 1), set('b', 2, { ttl: 50 }), get('b'),
    set('c', 3), entries],
  'evict-newcomer': [{ ...base, max: 2 }, set('a', 1), set('b', 2), set('c', 3, { ttl: 5 }), entries],
  'max-infinity': [{ ...base, max: Infinity }, set('a', 1), set('b', 2), set('c', 3), keys],
  'get-keeps-age': [base, set('a', 1), advance(60), get('a'), left('a'), advance(40)],
  'updateAgeOnGet': [{ ...base, updateAgeOnGet: true }, set('a', 1), set('b', 2), advance(60),
    get('a'), get('b', { updateAgeOnGet: false }), has('b'), keys, advance(40), advance(60)],
  'updateAgeOnGet-ttl': [base, set('a', 1, { ttl: 500 }), get('a', { ttl: 7 }), left('a'),
    get('a', { updateAgeOnGet: true }), left('a'), get('a', { updateAgeOnGet: true, ttl: 7 }),
    advance(6), advance(1)],
  'updateAgeOnGet-as-lru': [{ ...base, max: 2, updateAgeOnGet: true }, set('a', 1), set('b', 2),
    get('a'), set('c', 3), keys],
  'checkAgeOnGet': [{ ttl: 100, checkAgeOnGet: true }, set('a', 1), cancel, advance(99), get('a'),
    advance(1), has('a'), get('a', { checkAgeOnGet: false }), get('a'), has('a')],
  'checkAgeOnGet-override': [{ ttl: 100 }, set('a', 1), cancel, advance(150), get('a'),
    get('a', { checkAgeOnGet: true, updateAgeOnGet: true }), get('a')],
  'noUpdateTTL': [{ ...base, noUpdateTTL: true }, set('a', 1), set('b', 2), advance(60),
    set('a', 3, { ttl: 500 }), entries, set('b', 4, { noUpdateTTL: false }), advance(40),
    set('a', 5), left('a'), left('b')],
  'noUpdateTTL-override': [base, set('a', 1, { noUpdateTTL: true }), advance(60),
    set('a', 2, { noUpdateTTL: true }), left('a'), set('a', 3), left('a')],
  'noDisposeOnSet': [{ ...base, noDisposeOnSet: true, max: 1 }, set('a', 1), set('a', 2),
    set('a', 3, { noDisposeOnSet: false }), set('b', 4), del('b')],
  'noDisposeOnSet-override': [base, set('a', 1), set('a', 2, { noDisposeOnSet: true }), set('a', 3)],
  'same-value-no-dispose': [base, set('a', 1), advance(60), set('a', 1), left('a'), set('a', 2)],
  'delete-and-clear': [base, set('a', 1), set('b', 2, { ttl: 50 }), set('c', 3), del('c'), del('c'),
    clear, advance(200), set('a', 4), advance(100)],
  'dispose-may-readd': [{ ...base, readd: true }, set('a', 3), set('b', 2), advance(100), entries,
    advance(100), entries, advance(100), entries],
  'cancelTimer': [base, set('a', 1), set('b', 2, { ttl: 50 }), cancel, advance(1000), has('a'),
    get('a'), left('a'), entries, del('a'), advance(1000), clear],
  'cancelTimer-then-set': [base, set('a', 1), cancel, set('b', 2, { ttl: 10 }), advance(10),
    advance(90)],
  'infinity-ttl': [base, set('a', 1, forever), left('a'), advance(1e9), get('a'),
    get('a', { checkAgeOnGet: true }), del('a')],
  'infinity-default': [{ ...base, ...forever }, set('a', 1), set('b', 2, { ttl: 5 }), advance(1e6),
    left('a'), has('b')],
  'infinity-and-back': [base, set('a', 1), set('a', 2, forever), advance(500), set('a', 3),
    advance(100), set('b', 4), get('b', { updateAgeOnGet: true, ...forever }), advance(500), left('b')],
  'infinity-outlasts-eviction': [{ ...base, max: 2 }, set('a', 1, forever), set('b', 2),
    set('c', 3, forever), set('d', 4), has('a'), has('c')],
}

function random(rng) {
  const { int, pick, chance, maybe } = rng
  const immortal = chance(0.25)
  const cancels = chance(0.35)
  const ttl = () => (immortal && chance(0.2) ? Infinity : pick([1, 10, 20, 20, 30, 50, 100]))
  const flag = () => maybe(0.15, chance(0.6))
  const key = () => pick('abcdef')
  const options = {
    ttl: maybe(0.88, ttl()),
    max: maybe(0.65, int(1, 5)),
    updateAgeOnGet: maybe(0.3, true),
    checkAgeOnGet: maybe(0.3, true),
    noUpdateTTL: maybe(0.25, true),
    noDisposeOnSet: maybe(0.25, true),
    dispose: maybe(cancels ? 0.4 : 0.95, true),
  }
  const ownTTL = () => maybe(options.ttl ? 0.45 : 0.9, ttl())
  const next = () => rng.weighted([
    [34, () => set(key(), int(1, 6), compact({ ttl: ownTTL(), noUpdateTTL: flag(), noDisposeOnSet: flag() }))],
    [20, () => get(key(), compact({ ttl: ownTTL(), updateAgeOnGet: flag(), checkAgeOnGet: flag() }))],
    [15, () => advance(pick([1, 9, 10, 10, 10, 19, 20, 50]))],
    [7, () => left(key())],
    [4, () => has(key())],
    [4, () => del(key())],
    [9, () => pick([keys, values, entries])],
    [1, () => clear],
    [cancels ? 4 : 0, () => cancel],
  ])
  return { options, next, last: entries }
}

main({ open, directed, random })
