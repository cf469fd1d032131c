'use strict'
// Records conformance vectors from lru-cache@7.18.3. The format is in lru.md.
//
//   node lru.js --seed N --scenarios M > out.jsonl
//
// Writes every directed scenario, then M random ones.

// ---- Fake clock, installed before the package loads.

const START = 10000
const WALL = 1.7e12 // Date.now() runs this far ahead of performance.now()
let now = START
let timers = []
performance.now = () => now
Date.now = () => now + WALL
globalThis.setTimeout = (fn, ms) => {
  timers.push({ at: now + ms, fn })
  return timers.at(-1)
}
globalThis.clearTimeout = t => (timers = timers.filter(x => x !== t))
process.emitWarning = () => {}

function moveClock(ms) {
  const end = now + ms
  while (timers.sort((a, b) => a.at - b.at)[0]?.at <= end) {
    const t = timers.shift()
    now = t.at
    t.fn()
  }
  now = end
}

const LRUCache = require('lru-cache')
if (require('lru-cache/package.json').version !== '7.18.3') throw new Error('need lru-cache@7.18.3')

// ---- Running steps against the package.

const cacheSizer = v => (v % 5) + 1
const callSizer = v => (v % 3) + 1
const EVENT_ORDER = ['dispose', 'disposeAfter', 'fetchStart', 'fetchAbort', 'settled']
const OUTCOME = ['returnedStale', 'fetchResolved', 'fetchUpdated', 'fetchRejected', 'fetchAborted', 'fetchAbortIgnored']
const STATUS_FIELDS = {
  set: ['set', 'oldValue', 'size', 'maxEntrySizeExceeded', 'ttl', 'start'],
  get: ['get', 'returnedStale', 'ttl'],
  has: ['has', 'ttl'],
  fetch: ['fetch', 'get', 'fetchDispatched', ...OUTCOME],
}

function statusOf(op, raw, unchecked = []) {
  if (!raw) return undefined
  const all = { ...raw, size: raw.entrySize }
  const kept = STATUS_FIELDS[op].filter(f => all[f] && !unchecked.includes(f))
  return { ...Object.fromEntries(kept.map(f => [f, all[f]])), ...(unchecked.length && { unchecked }) }
}

class Run {
  flights = new Map() // by the id of the call that started each
  signals = new Map() // by call id
  events = []

  constructor(options) {
    now = START
    timers = []
    this.options = options
    const real = { ...options }
    if (real.sizeCalculation) real.sizeCalculation = cacheSizer
    if (real.fetchMethod) real.fetchMethod = this.park.bind(this)
    for (const cb of ['dispose', 'disposeAfter']) {
      if (real[cb]) real[cb] = (value, key, reason) => this.events.push({ cb, key, value, reason })
    }
    this.cache = new LRUCache(real)
  }

  // The fetchMethod: waits for a resolve or reject step.
  park(key, stale, { signal, options, context }) {
    const id = this.callId
    const forced = stale !== undefined && !this.isStale(key)
    const flight = { id, key, stale, forced, signal, options, parked: true, callers: 0, waiting: 0 }
    this.flights.set(id, flight)
    this.events.push({ cb: 'fetchStart', id, key, stale, context })
    signal.addEventListener('abort', () => {
      if (flight.parked) this.events.push({ cb: 'fetchAbort', id, reason: signal.reason.message })
    })
    return new Promise((resolve, reject) => Object.assign(flight, { resolve, reject }))
  }

  // These look at the cache without changing it. They only steer what is recorded.
  entry(key) {
    return new Map(this.cache.dump()).get(key)
  }
  isStale(key) {
    return this.cache.getRemainingTTL(key) < 0
  }
  flightOn(key) {
    const c = this.cache
    if (!c.isBackgroundFetch(c.valList[c.keyMap.get(key)])) return undefined
    return [...this.flights.values()].findLast(f => f.key === key)
  }
  holders() {
    return [...this.flights.values()].filter(f => this.flightOn(f.key) === f)
  }

  async step(step) {
    const want = this.perform(step)
    await new Promise(setImmediate)
    const rank = e => EVENT_ORDER.indexOf(e.cb)
    const within = (a, b) => (a.id ? a.id - b.id : step.op === 'advance' ? (a.key > b.key) - (a.key < b.key) : 0)
    const events = this.events.splice(0).sort((a, b) => rank(a) - rank(b) || within(a, b))
    return { ...step, want, events: events.length ? events : undefined }
  }

  perform(step) {
    const { op, key, value, id } = step
    const c = this.cache
    const opts = { ...step.opts }
    if (opts.status) opts.status = {}
    if (opts.sizeCalculation) opts.sizeCalculation = callSizer
    const flight = this.flightOn(key)
    switch (op) {
      case 'set': {
        try {
          c.set(key, value, opts)
        } catch (e) {
          if (!/size/.test(e.message)) throw e
          return { error: 'size' }
        }
        if (!opts.status) return undefined
        const unchecked = { update: ['oldValue', 'size'], miss: ['size'] }[opts.status.set] ?? []
        if (flight && [undefined, value].includes(flight.stale)) unchecked.push('set', 'oldValue')
        return { status: statusOf(op, opts.status, unchecked) }
      }
      case 'get':
        return { value: c.get(key, opts), status: statusOf(op, opts.status, flight && ['get', 'ttl']) }
      case 'has':
        return { ok: c.has(key, opts), status: statusOf(op, opts.status) }
      case 'peek':
        return { value: c.peek(key, opts) }
      case 'find':
        return { value: c.find(v => v % step.mod === step.rem, opts) }
      case 'pop':
        return { value: c.pop() }
      case 'delete':
      case 'purgeStale':
        return { ok: c[op](key) }
      case 'clear':
        return c.clear()
      case 'getRemainingTTL': {
        const ms = c.getRemainingTTL(key)
        return ms === Infinity ? { forever: true } : { ms }
      }
      case 'size':
      case 'calculatedSize':
        return { n: c[op] }
      case 'keys':
      case 'rkeys':
        return { keys: [...c[op]()] }
      case 'values':
      case 'rvalues':
        return { values: [...c[op]()] }
      case 'entries':
      case 'rentries':
        return { entries: [...c[op]()].map(([key, value]) => ({ key, value })) }
      case 'forEach':
      case 'rforEach': {
        const entries = []
        c[op]((value, key) => entries.push({ key, value }))
        return { entries }
      }
      case 'dump': {
        const timing = e => e.ttl && { ttl: e.ttl, start: e.start - WALL }
        return { entries: c.dump().map(([key, e]) => ({ key, value: e.value, ...timing(e), size: e.size })) }
      }
      case 'load':
        return c.load(step.entries.map(({ key, ...e }) => [key, { ...e, start: e.start && e.start + WALL }]))
      case 'reload':
        return c.load(c.dump())
      case 'advance':
        return moveClock(step.ms)
      case 'fetch':
        return this.fetch(id, key, opts)
      case 'abort':
        return this.signals.get(id).abort(new Error('aborted'))
      case 'resolve':
      case 'reject': {
        const f = this.flights.get(id)
        f.parked = false
        Object.assign(f.options, opts)
        return f[op](op === 'resolve' ? value : new Error('rejected'))
      }
    }
    throw new Error(`unknown op ${op}`)
  }

  fetch(id, key, opts) {
    if (opts.signal) opts.signal = this.signals.set(id, new AbortController()).get(id).signal
    this.callId = id
    const promise = this.cache.fetch(key, opts)
    const f = this.flightOn(key)
    const waits = f && !(f.stale !== undefined && (opts.allowStale ?? this.options.allowStale))
    if (f) f.callers++
    if (waits) f.waiting++
    const settled = result => {
      if (waits) f.waiting--
      const s = opts.status
      const unchecked = new Set(f?.forced ? ['returnedStale'] : [])
      if (s && waits) {
        if (f.id !== id) OUTCOME.forEach(x => unchecked.add(x))
        if (s.maxEntrySizeExceeded) unchecked.add('fetchUpdated')
        if (f.options.ignoreFetchAbort && s.fetchAborted) unchecked.add(f.parked ? 'fetchAbortIgnored' : 'fetchResolved')
        if (f.options.ignoreFetchAbort && s.fetchRejected) unchecked.add('fetchAborted').add('fetchAbortIgnored')
      }
      this.events.push({ cb: 'settled', id, ...result, status: statusOf('fetch', s, [...unchecked]) })
    }
    promise.then(value => settled({ value }), e => settled({ error: e.message }))
  }
}

// ---- What random scenarios leave out. The numbers are those under "Left out" in lru.md.

function leftOutBefore(run, { op, key, value, id, opts = {}, entries }) {
  const o = run.options
  const on = name => opts[name] ?? o[name]
  const entry = run.entry(key)
  const flight = run.flightOn(key)
  const pending = flight && !entry
  const sizeOf = s => s.size || (s.sizeCalculation ? callSizer : cacheSizer)(value)
  const tooBig = size => size > (o.maxEntrySize || o.maxSize || Infinity)
  const refreshing = run.holders().filter(f => f.stale !== undefined)
  const freshRefresh = refreshing.some(f => !run.isStale(f.key))
  const f = run.flights.get(id)
  const abandoned = f => f?.signal.aborted && f.options.allowStaleOnFetchAbort && run.flightOn(f.key) === f
  switch (op) {
    case 'set':
      if ((entry || flight) && tooBig(sizeOf(opts))) return true // 1
      if (entry?.size && entry.value === value && entry.size !== sizeOf(opts)) return true // 2
      return (o.ttlAutopurge && opts.start) || (pending && on('noUpdateTTL')) // 7, 13
    case 'get':
      return (o.ttlAutopurge && on('updateAgeOnGet')) || (flight && entry && !run.isStale(key)) // 7, 14
    case 'find':
      return (o.ttlAutopurge && on('updateAgeOnGet')) || freshRefresh // 7, 14
    case 'has':
      return (o.ttlAutopurge && on('updateAgeOnHas')) || pending // 7, 12
    case 'getRemainingTTL':
      return pending // 12
    case 'pop':
      return o.disposeAfter || run.cache.size === 1 // 5, 6
    case 'load':
      return o.ttlAutopurge && entries.some(e => e.start) // 7
    case 'reload':
      return o.ttlAutopurge // 7
    case 'keys': case 'rkeys': case 'values': case 'rvalues': case 'entries': case 'rentries':
      return freshRefresh || (o.allowStale && refreshing.length) // 15
    case 'fetch':
      if (o.ttlAutopurge && on('updateAgeOnGet')) return true // 7
      if (flight) return abandoned(flight) && !on('allowStale') // 20
      if (!entry) return on('noUpdateTTL') // 13
      return (o.dispose || o.disposeAfter) && (opts.forceRefresh || run.isStale(key)) // 11
    case 'resolve': {
      const size = opts.size || f.options.size || f.options.sizeCalculation?.(value)
      return f.stale !== undefined && tooBig(size) // 1
    }
    case 'reject':
      return abandoned(f) // 20
    case 'abort': {
      if (f.callers !== 1 || f.waiting !== 1) return true // 22
      const { allowStaleOnFetchAbort, ignoreFetchAbort } = f.options
      return allowStaleOnFetchAbort && !!ignoreFetchAbort === (f.stale === undefined) // 18, 19
    }
  }
  return false
}

// Runs the step and returns its record, or nothing if it proves to be one to leave out.
async function attempt(run, step) {
  const holders = run.holders()
  const awaited = holders.filter(f => f.waiting)
  const record = await run.step(step)
  const dropped = holders.filter(f => run.flightOn(f.key) !== f)
  if (['pop', 'advance'].includes(step.op) && dropped.length) return undefined // 13, 16
  if (step.op === 'purgeStale' && dropped.some(f => f.stale === undefined)) return undefined // 13
  const hidesAbort = ({ parked, signal, options: o }) =>
    parked && signal.aborted && o.allowStaleOnFetchRejection && !o.allowStaleOnFetchAbort && !o.ignoreFetchAbort
  return awaited.some(hidesAbort) ? undefined : record // 21
}

// ---- Random scenarios.

let state
function rand() {
  state = (Math.imul(state, 1664525) + 1013904223) >>> 0
  return (Math.imul(state ^ (state >>> 16), 0x45d9f3b) >>> 0) / 2 ** 32
}
const chance = p => rand() < p
const int = (lo, hi) => lo + Math.floor(rand() * (hi - lo + 1))
const pick = list => list[int(0, list.length - 1)]
const flags = (p, names, value = () => true) => Object.fromEntries(names.filter(() => chance(p)).map(n => [n, value()]))

const GET_FLAGS = ['allowStale', 'updateAgeOnGet', 'noDeleteOnStaleGet']
const SET_FLAGS = ['noDisposeOnSet', 'noUpdateTTL']
const REJECT_FLAGS = ['noDeleteOnFetchRejection', 'allowStaleOnFetchRejection']
const ABORT_FLAGS = ['allowStaleOnFetchAbort', 'ignoreFetchAbort']
const LISTS = ['keys', 'rkeys', 'values', 'rvalues', 'entries', 'rentries', 'forEach', 'rforEach']
const weighted = weights => Object.entries(weights).flatMap(([op, n]) => Array(n).fill(op))
const RARE = { delete: 3, pop: 2, find: 2, purgeStale: 2, getRemainingTTL: 3, size: 3, dump: 2, clear: 1, load: 1 }
const PLAIN_OPS = weighted({ ...RARE, set: 34, get: 14, has: 6, peek: 4, advance: 12, list: 7, reload: 1 })
const FETCH_OPS = weighted({
  ...RARE, set: 14, get: 6, has: 3, peek: 3, advance: 14, list: 4, fetch: 34, resolve: 16, reject: 8, abort: 14,
})

function randomOptions(fetching) {
  const o = {}
  if (chance(0.8)) o.max = int(fetching ? 2 : 1, 5)
  if (chance(0.35)) o.maxSize = int(4, 14)
  if (chance(0.15)) o.maxEntrySize = int(3, 4)
  if ((o.maxSize || o.maxEntrySize) && chance(0.8)) o.sizeCalculation = true
  if (chance(fetching ? 0.85 : 0.65) || !(o.max || o.maxSize)) o.ttl = pick([10, 20, 30])
  if (chance(fetching ? 0.08 : 0.2)) o.ttlAutopurge = true
  Object.assign(o, flags(0.25, ['allowStale', 'noDeleteOnStaleGet', 'noDisposeOnSet']))
  if (!o.ttlAutopurge) Object.assign(o, flags(0.25, ['updateAgeOnGet', 'updateAgeOnHas']))
  if (!fetching) return { ...o, ...flags(0.2, ['noUpdateTTL']), ...flags(0.8, ['dispose']), ...flags(0.25, ['disposeAfter']) }
  return { ...o, ...flags(0.15, ['dispose', 'disposeAfter']), fetchMethod: true, ...flags(0.25, [...REJECT_FLAGS, ...ABORT_FLAGS]) }
}

function randomStep(run, keys, id) {
  const o = run.options
  const sized = o.maxSize || o.maxEntrySize
  const op = pick(o.fetchMethod ? FETCH_OPS : PLAIN_OPS)
  const key = pick(keys)
  const value = int(1, 99)
  const overrides = names => flags(0.1, names, () => chance(0.7))
  const status = () => flags(0.3, ['status'])
  const ttl = p => (o.max || o.ttl) && chance(p) && { ttl: pick([0, 5, 10, 20, 40]) } // 8
  const size = () =>
    sized && (!o.sizeCalculation || chance(0.2)) && (chance(0.8) ? { size: int(1, 6) } : { sizeCalculation: true })
  const withOpts = (step, ...parts) => {
    const opts = Object.assign({}, ...parts)
    return Object.keys(opts).length ? { ...step, opts } : step
  }
  const parked = [...run.flights.values()].filter(f => f.parked)
  switch (op) {
    case 'set': {
      const same = chance(0.15) && run.entry(key)?.value
      const start = chance(0.08) && { start: now - int(0, 25) }
      return withOpts({ op, key, value: same || value }, ttl(0.2), start, size(), overrides(SET_FLAGS), status())
    }
    case 'get':
      return withOpts({ op, key }, overrides(GET_FLAGS), status())
    case 'has':
      return withOpts({ op, key }, overrides(['updateAgeOnHas']), status())
    case 'peek':
      return withOpts({ op, key }, overrides(['allowStale']))
    case 'find':
      return withOpts({ op, mod: 3, rem: int(0, 2) }, overrides(GET_FLAGS))
    case 'delete':
    case 'getRemainingTTL':
      return { op, key }
    case 'advance':
      return { op, ms: pick([1, 4, 5, 6, 10, 11, 21]) }
    case 'list':
      return { op: pick(LISTS) }
    case 'size':
      return { op: sized && chance(0.7) ? 'calculatedSize' : op }
    case 'load': {
      const timed = () => o.ttl || (o.max && chance(0.5)) // 8, 9
      const entries = keys.filter(() => chance(0.6)).map(key => ({
        key,
        value: int(1, 99),
        ...(timed() && { ttl: pick([10, 20]), ...(chance(0.8) && { start: now - int(0, 20) }) }),
        ...(sized && (!o.sizeCalculation || chance(0.5)) && { size: int(1, 6) }),
      }))
      return { op, entries }
    }
    case 'fetch': {
      const names = ['allowStale', 'updateAgeOnGet', 'noUpdateTTL', ...REJECT_FLAGS, ...ABORT_FLAGS]
      return withOpts({ op, id, key }, ttl(0.1), size(), overrides(names), flags(0.2, ['forceRefresh']), flags(0.5, ['signal']), status())
    }
    case 'resolve':
      return parked.length && withOpts({ op, id: pick(parked).id, value }, ttl(0.2))
    case 'reject':
      return parked.length && withOpts({ op, id: pick(parked).id }, overrides(REJECT_FLAGS))
    case 'abort': {
      const live = parked.filter(f => run.signals.get(f.id)?.signal.aborted === false && !f.signal.aborted)
      return live.length && { op, id: pick(live).id }
    }
  }
  return { op }
}

async function replay(options, steps) {
  const run = new Run(options)
  const records = []
  for (const step of steps) records.push(await run.step(step))
  return { run, records }
}

async function randomScenario(n) {
  const fetching = n % 2 === 1
  const options = { ...randomOptions(fetching), ttlResolution: 0 }
  const keys = [...'abcdef'].slice(0, fetching ? int(2, 4) : int(3, 6))
  const length = int(28, 58)
  const steps = []
  let run = new Run(options)
  while (steps.length < length) {
    const step = randomStep(run, keys, run.callId + 1 || 1)
    if (!step || leftOutBefore(run, step)) continue
    if (await attempt(run, step)) steps.push(step)
    else run = (await replay(options, steps)).run
  }
  const { records } = await replay(options, [...steps, { op: 'size' }, { op: 'dump' }])
  return { name: `random/${fetching ? 'fetch' : 'plain'}-${n}`, options, steps: records }
}

// ---- Directed scenarios.

const keyed = op => (key, opts) => ({ op, key, opts })
const [get, peek, has, del, left] = ['get', 'peek', 'has', 'delete', 'getRemainingTTL'].map(keyed)
const [keys, size, total, dump, reload, clear, pop, purge] =
  ['keys', 'size', 'calculatedSize', 'dump', 'reload', 'clear', 'pop', 'purgeStale'].map(op => ({ op }))
const lists = LISTS.map(op => ({ op }))
const set = (key, value, opts) => ({ op: 'set', key, value, opts })
const find = (mod, rem, opts) => ({ op: 'find', mod, rem, opts })
const load = (...entries) => ({ op: 'load', entries })
const wait = ms => ({ op: 'advance', ms })
const fetch = (id, key, opts) => ({ op: 'fetch', id, key, opts })
const resolve = (id, value, opts) => ({ op: 'resolve', id, value, opts })
const reject = (id, opts) => ({ op: 'reject', id, opts })
const abort = id => ({ op: 'abort', id })

const S = { status: true }
const SIG = { signal: true, status: true }
const STALE = { allowStale: true }
const M = { max: 3, dispose: true }
const T = { ...M, ttl: 10 }
const Z = { maxSize: 8, sizeCalculation: true, dispose: true }
const F = { max: 3, ttl: 10, fetchMethod: true }
const FD = { ...F, dispose: true }
const abc = [set('a', 1), set('b', 2), set('c', 3)]
const staleA = [set('a', 1), wait(11)]

const INVALID = {
  'no-bound': {},
  'maxEntrySize-is-not-a-bound': { maxEntrySize: 5 },
  'negative-max': { max: -1 },
  'negative-maxSize': { max: 3, maxSize: -1 },
  'negative-maxEntrySize': { max: 3, maxEntrySize: -1 },
  'negative-ttl': { max: 3, ttl: -1 },
  'sizeCalculation-without-size-limit': { max: 3, sizeCalculation: true },
}

const DIRECTED = {
  'empty': [M, get('a', S), peek('a'), has('a', S), del('a'), left('a'), pop, purge, find(1, 0), size, lists, dump, clear],
  'max/evicts-least-recent': [M, abc, set('d', 4), keys, size, get('a')],
  'max/one': [{ ...M, max: 1 }, abc, keys, del('c'), set('d', 4), keys],
  'recency/get-and-set-update': [M, abc, get('a'), keys, set('b', 5), keys, set('c', 3), keys],
  'recency/peek-has-forEach-do-not': [M, abc, peek('a'), has('a'), { op: 'forEach' }, set('d', 4), keys],
  'iteration/order': [M, abc, get('b'), lists],
  'iteration/skips-stale': [T, staleA, set('b', 2), lists, size],
  'iteration/allowStale-shows-stale': [{ ...T, ...STALE }, staleA, set('b', 2), lists, size],
  'delete': [M, abc, del('b'), del('b'), keys, del('a'), del('c'), size, set('d', 4), keys],
  'clear': [T, staleA, set('b', 2), set('c', 3), get('b'), clear, size, abc, keys],
  'pop': [M, abc, get('a'), pop, pop, keys, pop, pop, size],
  'pop/returns-stale': [T, staleA, set('b', 2), pop, size],
  'find': [M, abc, find(2, 0), keys, find(2, 1), find(9, 8), keys],
  'find/get-options': [T, abc, wait(6), find(3, 1, { updateAgeOnGet: true }), wait(6), keys, find(3, 2, STALE), size],
  'find/allowStale': [{ ...T, ...STALE }, abc, wait(11), find(3, 1), find(3, 2, { allowStale: false }), keys],
  'maxSize/evicts-until-it-fits': [Z, set('a', 1), set('b', 2), set('c', 2), total, set('d', 4), keys, total],
  'maxSize/growing-entry-evicts-others': [Z, set('a', 1), set('b', 2), set('c', 2), set('a', 4, S), keys, total],
  'maxSize/exact-fit': [Z, set('a', 1), set('b', 2, { size: 8 }), keys, total, del('b'), total],
  'maxSize/too-big-is-no-op': [Z, set('a', 1), set('b', 2, { size: 9, ...S }), keys, total],
  'maxSize/with-max': [{ ...Z, max: 2 }, set('a', 5), set('b', 10), set('c', 15), set('d', 1, { size: 8 }), keys, clear, total],
  'maxEntrySize': [{ ...Z, maxEntrySize: 3 }, set('a', 2, S), set('b', 3, S), keys, total],
  'maxEntrySize/without-maxSize': [{ ...M, maxEntrySize: 3, sizeCalculation: true }, abc, set('d', 7), keys, total],
  'size/explicit-beats-calculation': [Z, set('a', 4, { size: 1, ...S }), set('b', 4, { size: 1, sizeCalculation: true }), total],
  'size/per-call-calculation': [Z, set('a', 4, { sizeCalculation: true, ...S }), total],
  'size/not-positive-falls-back': [Z, set('a', 1, { size: 0 }), set('b', 2, { size: -1 }), dump],
  'size/required': [{ maxSize: 8 }, set('a', 1), size, set('a', 1, { size: 2 }), set('a', 2), dump],
  'size/needs-tracking': [M, set('a', 1, { size: 2 }), set('a', 1, { sizeCalculation: true }), size],
  'dispose/reasons': [M, abc, set('a', 4), set('d', 5), del('c'), clear],
  'dispose/not-for-same-value': [M, set('a', 1), set('a', 1, S), set('a', 2, S)],
  'disposeAfter': [{ ...T, disposeAfter: true }, abc, set('a', 4), set('d', 5), del('c'), wait(11), purge, abc, clear],
  'noDisposeOnSet': [{ ...M, disposeAfter: true, noDisposeOnSet: true }, abc, set('a', 4), set('a', 5, { noDisposeOnSet: false }), set('d', 6), del('a')],
  'noDisposeOnSet/per-call': [M, set('a', 1), set('a', 2, { noDisposeOnSet: true }), set('a', 3)],
  'ttl/boundary': [T, set('a', 1, S), wait(10), has('a', S), get('a', S), wait(1), has('a', S), peek('a'), size, get('a', S), size],
  'ttl/only-bound': [{ ttl: 10 }, abc, set('d', 4), size, wait(11), size, keys],
  'ttl/per-call': [T, set('a', 1, { ttl: 5 }), set('b', 2, { ttl: 20 }), set('c', 3, { ttl: 0 }), wait(6), keys, wait(15), keys],
  'ttl/per-call-without-default': [M, set('a', 1), set('b', 2, { ttl: 5 }), left('b'), wait(6), keys, set('b', 3), left('b')],
  'ttl/set-restarts': [T, set('a', 1), set('b', 2), wait(6), set('a', 1), set('b', 3), wait(6), left('a'), left('b')],
  'ttl/stale-holds-its-place': [T, set('a', 1, { ttl: 50 }), set('b', 2), set('c', 3), wait(11), set('d', 4), set('b', 5, S), dump],
  'ttl/start': [T, set('a', 1, { start: START - 6, ...S }), left('a'), set('b', 2, { start: START - 11 }), has('b', S), wait(5), get('a')],
  'noUpdateTTL': [{ ...T, noUpdateTTL: true }, set('a', 1), wait(6), set('a', 2, { ttl: 40 }), left('a'), wait(5), set('a', 3), has('a'), set('a', 4, { noUpdateTTL: false }), left('a')],
  'noUpdateTTL/per-call': [T, set('a', 1, { noUpdateTTL: true }), wait(6), set('a', 2, { noUpdateTTL: true }), left('a')],
  'ttlAutopurge': [{ ttl: 10, ttlAutopurge: true, dispose: true, disposeAfter: true }, set('a', 1), set('b', 2, { ttl: 20 }), wait(10), size, wait(1), size, wait(10), size],
  'ttlAutopurge/follows-set-and-delete': [{ ...T, ttlAutopurge: true }, abc, wait(6), set('a', 4), set('b', 5, { ttl: 0 }), del('c'), set('c', 6), wait(5), size, wait(6), keys],
  'allowStale': [{ ...T, ...STALE }, abc, wait(11), has('a'), peek('a'), peek('a', { allowStale: false }), get('a', S), get('a', S), get('b', { allowStale: false, ...S }), size],
  'allowStale/per-call': [T, staleA, peek('a', STALE), get('a', STALE), size],
  'noDeleteOnStaleGet': [{ ...T, noDeleteOnStaleGet: true }, abc, wait(11), get('a', S), get('a', STALE), dump, get('a', { noDeleteOnStaleGet: false }), del('b'), size],
  'noDeleteOnStaleGet/per-call': [T, staleA, get('a', { noDeleteOnStaleGet: true }), size],
  'updateAgeOnGet': [{ ...T, updateAgeOnGet: true }, set('a', 1, { ttl: 20 }), wait(15), get('a'), left('a'), wait(15), get('a', { updateAgeOnGet: false }), peek('a'), has('a'), wait(6), get('a')],
  'updateAgeOnHas': [{ ...T, updateAgeOnHas: true }, abc, wait(6), has('a'), has('b', { updateAgeOnHas: false }), wait(6), has('b'), dump],
  'updateAge/per-call': [T, abc, wait(6), get('a', { updateAgeOnGet: true }), has('b', { updateAgeOnHas: true }), wait(6), keys],
  'purgeStale': [T, set('a', 1), set('b', 2, { ttl: 50 }), set('c', 3), purge, wait(11), purge, purge, size],
  'getRemainingTTL': [T, left('a'), set('a', 1), set('b', 2, { ttl: 0 }), wait(4), left('a'), left('b'), wait(6), left('a'), wait(3), left('a')],
  'getRemainingTTL/no-ttl': [M, set('a', 1), left('a')],
  'dump/includes-stale': [{ ...Z, ttl: 10 }, staleA, set('b', 2), set('c', 5, { ttl: 0 }), get('b'), dump],
  'dump/round-trip': [{ ...Z, ttl: 10 }, staleA, set('b', 2, { size: 1 }), set('c', 5, { ttl: 0 }), wait(3), reload, dump, keys, total],
  'load/resets-then-adds-in-order': [M, set('z', 9), load(...[...'abcd'].map((key, i) => ({ key, value: i + 1 }))), keys],
  'load/keeps-age': [T, load({ key: 'a', value: 1, ttl: 20, start: START - 15 }, { key: 'b', value: 2, ttl: 5, start: START - 6 }, { key: 'c', value: 3, ttl: 7 }), left('a'), has('b', S), dump],
  'fetch/without-fetchMethod': [T, set('a', 1), fetch(1, 'a', S), fetch(2, 'b', S), wait(11), fetch(3, 'a', { ...STALE, ...S }), size],
  'fetch/miss-then-hit': [FD, fetch(1, 'a', S), get('a'), peek('a'), keys, dump, size, wait(4), resolve(1, 7), left('a'), fetch(2, 'a', S)],
  'fetch/hit-updates-recency-and-age': [F, abc, wait(6), fetch(1, 'a', { updateAgeOnGet: true }), fetch(2, 'b'), dump],
  'fetch/slower-than-ttl': [F, fetch(1, 'a'), wait(30), get('a'), fetch(2, 'a'), resolve(1, 7), left('a')],
  'fetch/stale-waits': [F, staleA, fetch(1, 'a', S), get('a'), get('a', STALE), peek('a', STALE), has('a', S), dump, resolve(1, 7), get('a')],
  'fetch/stale-while-revalidate': [{ ...F, ...STALE }, staleA, fetch(1, 'a', S), fetch(2, 'a', S), fetch(3, 'a', { allowStale: false }), resolve(1, 7), fetch(4, 'a', S)],
  'fetch/recency-changes-on-store': [F, abc, wait(11), fetch(1, 'a'), fetch(2, 'a'), dump, resolve(1, 7), dump],
  'fetch/coalesces': [F, fetch(1, 'a', { ttl: 20 }), fetch(2, 'a', { ttl: 5, ...S }), fetch(3, 'a', { forceRefresh: true }), fetch(4, 'b'), resolve(4, 8), resolve(1, 7), left('a')],
  'fetch/forceRefresh': [F, set('a', 1), fetch(1, 'a', { forceRefresh: true, ...S }), get('a'), has('a'), fetch(2, 'a'), resolve(1, 7), get('a')],
  'fetch/forceRefresh-allowStale': [F, set('a', 1), fetch(1, 'a', { forceRefresh: true, ...STALE, ...S }), resolve(1, 7), get('a')],
  'fetch/forceRefresh-rejected': [F, set('a', 1), fetch(1, 'a', { forceRefresh: true }), reject(1), size],
  'fetch/method-changes-options': [{ ...F, ...Z }, fetch(1, 'a'), fetch(2, 'b'), resolve(1, 4, { ttl: 40, size: 1 }), resolve(2, 4), dump],
  'fetch/sizes': [{ ...F, ...Z }, set('a', 4), fetch(1, 'b', { size: 6 }), total, resolve(1, 5), fetch(2, 'c', { sizeCalculation: true }), resolve(2, 4), dump],
  'fetch/result-too-big': [{ ...F, ...Z, maxEntrySize: 3 }, set('a', 1), fetch(1, 'b', S), resolve(1, 4), size, keys],
  'fetch/noUpdateTTL': [F, set('a', 1), wait(6), fetch(1, 'a', { forceRefresh: true, noUpdateTTL: true }), resolve(1, 7), dump],
  'fetch/context': [{ ...F, fetchContext: 'x' }, fetch(1, 'a'), fetch(2, 'b', { fetchContext: 'y' }), fetch(3, 'b', { fetchContext: 'z' }), resolve(1, 7), resolve(2, 8)],
  'reject/missing': [FD, fetch(1, 'a', S), fetch(2, 'a'), reject(1), size, fetch(3, 'a'), resolve(3, 7)],
  'reject/drops-stale': [F, staleA, fetch(1, 'a', S), reject(1), size],
  'reject/in-background': [{ ...F, ...STALE }, staleA, fetch(1, 'a'), reject(1), size],
  'reject/noDeleteOnFetchRejection': [{ ...F, noDeleteOnFetchRejection: true }, staleA, fetch(1, 'a', S), reject(1), dump, fetch(2, 'a', { noDeleteOnFetchRejection: false }), reject(2), size],
  'reject/allowStaleOnFetchRejection': [{ ...F, allowStaleOnFetchRejection: true }, staleA, fetch(1, 'a', S), fetch(2, 'a', { allowStaleOnFetchRejection: false }), reject(1), dump, fetch(3, 'b', S), reject(3), size],
  'reject/method-changes-options': [F, staleA, fetch(1, 'a'), reject(1, { allowStaleOnFetchRejection: true }), fetch(2, 'a'), reject(2, { noDeleteOnFetchRejection: true }), fetch(3, 'a'), reject(3), size],
  'flight/deleted': [FD, fetch(1, 'a', S), fetch(2, 'a'), del('a'), fetch(3, 'a'), resolve(1, 7), get('a'), resolve(3, 8), get('a')],
  'flight/overwritten': [FD, fetch(1, 'a', S), set('a', 5), resolve(1, 7), get('a')],
  'flight/evicted': [FD, fetch(1, 'z', S), abc, resolve(1, 7), keys],
  'flight/takes-a-slot': [FD, abc, fetch(1, 'd'), size, keys, reject(1), size],
  'flight/evicted-by-size': [{ ...F, ...Z }, fetch(1, 'a'), set('b', 4), set('c', 4), resolve(1, 7), keys],
  'flight/cleared': [F, staleA, fetch(1, 'a'), fetch(2, 'b'), clear, resolve(1, 7), reject(2), size],
  'flight/purged': [F, staleA, fetch(1, 'a'), purge, resolve(1, 7), size],
  'abort/missing': [FD, fetch(1, 'a', SIG), abort(1), size, resolve(1, 7), size],
  'abort/drops-stale': [F, staleA, fetch(1, 'a', SIG), abort(1), size],
  'abort/noDeleteOnFetchRejection': [{ ...F, noDeleteOnFetchRejection: true }, staleA, fetch(1, 'a', SIG), abort(1), resolve(1, 7), dump],
  'abort/allowStaleOnFetchAbort': [{ ...F, allowStaleOnFetchAbort: true }, staleA, fetch(1, 'a', SIG), abort(1), peek('a', STALE)],
  'abort/allowStaleOnFetchAbort-missing': [{ ...F, allowStaleOnFetchAbort: true }, fetch(1, 'a', SIG), abort(1), resolve(1, 7), size],
  'abort/allowStaleOnFetchAbort-deleted': [F, staleA, fetch(1, 'a', { allowStaleOnFetchAbort: true, ...S }), del('a'), resolve(1, 7), size],
  'abort/ignoreFetchAbort': [{ ...F, ignoreFetchAbort: true }, fetch(1, 'a', SIG), abort(1), resolve(1, 7), get('a')],
  'abort/ignoreFetchAbort-deleted': [{ ...F, ignoreFetchAbort: true }, fetch(1, 'a', S), del('a'), resolve(1, 7), size],
  'abort/ignoreFetchAbort-overwritten': [F, fetch(1, 'a', { ignoreFetchAbort: true }), set('a', 5), resolve(1, 7), get('a')],
  'abort/stale-on-timeout': [{ ...F, ignoreFetchAbort: true, allowStaleOnFetchAbort: true }, staleA, fetch(1, 'a', SIG), abort(1), get('a'), resolve(1, 7), get('a')],
}

async function main() {
  const { values } = require('node:util').parseArgs({
    options: { seed: { type: 'string', default: '1' }, scenarios: { type: 'string', default: '100' } },
  })
  state = Number(values.seed) >>> 0
  const emit = scenario => console.log(JSON.stringify(scenario))
  for (const [name, given] of Object.entries(INVALID)) {
    const options = { ...given, ttlResolution: 0 }
    require('node:assert').throws(() => new Run(options), TypeError)
    emit({ name: `invalid/${name}`, options, invalid: true, steps: [] })
  }
  for (const [name, [given, ...steps]] of Object.entries(DIRECTED)) {
    const options = { ...given, ttlResolution: 0 }
    emit({ name, options, steps: (await replay(options, steps.flat())).records })
  }
  for (let n = 0; n < Number(values.scenarios); n++) emit(await randomScenario(n))
}

main()
