'use strict'
// Records lrumap.jsonl from @jtfell/lru-map. The format is in lrumap.md.
// Usage: node lrumap.js --seed N --scenarios M > out.jsonl
const { compact, found, op, advance, main } = require('./harness')
const { LRUMap } = require('@jtfell/lru-map')

const REAPING = ['set', 'setIfNull', 'resolve', 'delete', 'has', 'peek', 'reapStale', 'keys',
  'values', 'entries', 'forEach', 'setMaxAge', 'setMaxSize']

function errorName(error) {
  const text = String(error)
  if (text.includes('cannot store')) return 'tooLarge'
  if (text.includes('Timed out')) return 'timeout'
  if (text.includes('positive number')) return 'invalid'
  if (text === 'rejected') return text
  throw error
}

function open(options, emit) {
  const callback = (cb, tag) => (key, value) => emit({ cb, key, value, tag })
  const sizeOf = options.calcSize ? value => (value % 5) + 1 : () => 1
  const map = new LRUMap({
    maxSize: options.maxSize,
    maxAge: options.maxAge && options.maxAge / 1000,
    accessUpdatesTimestamp: options.accessUpdatesTimestamp,
    calcSize: options.calcSize && sizeOf,
    onEvict: options.onEvict && callback('onEvict'),
    onStale: options.onStale && callback('onStale'),
    onRemove: options.onRemove && callback('onRemove'),
    warmer: options.warmer && (m => {
      emit({ cb: 'warmer' })
      for (const [key, value] of options.warmer) m.set(key, value)
    }),
  })
  const parked = new Map() // call id -> {key, resolve, reject, settled}
  const settled = []

  const loading = key => map._atomicInflights.has(key)
  const rows = (maxAge = map.maxAge()) => [...map._map].map(([key, { size, timestamp }]) =>
    ({ key, size, stale: (Date.now() - timestamp) / 1000 > maxAge }))

  // The package neither promotes an overwritten key nor spares it from eviction.
  function badOverwrite(key, value, following) {
    const fresh = rows().filter(row => !row.stale)
    const at = fresh.findIndex(row => row.key === key)
    if (at < 0 || !map.fits(value)) return false
    const newer = fresh.slice(at + 1)
    if (newer.reduce((sum, row) => sum + row.size, sizeOf(value)) > map.maxSize()) return true
    return newer.length > 0 && !(following?.op === 'get' && following.key === key)
  }

  function excluded({ op, key, value, id, ms }, following) {
    const now = rows(op === 'setMaxAge' && ms > 0 ? ms / 1000 : undefined)
    const anyStale = now.some(row => row.stale)
    const staleBehindFresh = now.some((row, i) => row.stale && i > 0 && !now[i - 1].stale)
    if (REAPING.includes(op) && map.accessUpdatesTimestamp() && staleBehindFresh) return true
    switch (op) {
      case 'get':
        return anyStale
      case 'set':
        return badOverwrite(key, value, following)
      case 'resolve':
        return !parked.get(id).settled && badOverwrite(parked.get(id).key, value, following)
      case 'setIfNull':
        return loading(key) && (anyStale || map._map.has(key))
      case 'wouldCauseEviction':
        return !map.fits(value) && map.currentSize() > 0
    }
    return false
  }

  function setIfNull({ id, key, value, opts }) {
    const call = { key }
    let called = false
    const load = () => {
      called = true
      return value ?? new Promise((resolve, reject) => parked.set(id, Object.assign(call, { resolve, reject })))
    }
    const settle = fields => {
      call.settled = true
      settled.push({ cb: 'settled', id, ...fields })
    }
    map.setIfNull(key, load, { ...opts })
      .then(value => settle({ value }), error => settle({ error: errorName(error) }))
    return { called }
  }

  function take(iterator, limit = Infinity) {
    const list = []
    for (let r; list.length < limit && !(r = iterator.next()).done; ) list.push(r.value)
    return list
  }

  function run(step) {
    const { op, key, value } = step
    switch (op) {
      case 'set':
        return void map.set(key, value)
      case 'get':
      case 'peek':
      case 'sizeOf':
        return found(map[op](key))
      case 'has':
      case 'delete':
        return { ok: map[op](key) }
      case 'fits':
      case 'wouldCauseEviction':
        return { ok: map[op](value) }
      case 'clear':
      case 'reapStale':
      case 'warm':
        return void map[op]()
      case 'keys':
      case 'values':
      case 'entries':
        return { [op]: take(map[op](), step.limit) }
      case 'forEach': {
        const entries = []
        map.forEach((v, k) => entries.push([k, v]))
        return { entries }
      }
      case 'setMaxAge':
        return void map.maxAge(step.ms / 1000)
      case 'setMaxSize':
        return void map.maxSize(step.n)
      case 'setAccessUpdatesTimestamp':
        return void map.accessUpdatesTimestamp(step.on)
      case 'settings':
        return {
          maxAge: Math.round(map.maxAge() * 1000),
          maxSize: map.maxSize(),
          accessUpdatesTimestamp: map.accessUpdatesTimestamp(),
        }
      case 'onEvict':
      case 'onStale':
      case 'onRemove':
        return void map[op](callback(op, step.tag))
      case 'setIfNull':
        return setIfNull(step)
      case 'resolve':
        return parked.get(step.id).resolve(value)
      case 'reject':
        return parked.get(step.id).reject('rejected')
    }
    throw new Error(`unknown op ${op}`)
  }

  function apply(step) {
    try {
      return run(step)
    } catch (error) {
      return { error: errorName(error) }
    }
  }

  function after() {
    settled.splice(0).sort((a, b) => a.id - b.id).forEach(emit)
    return { size: map.currentSize() }
  }
  return { excluded, apply, after, parked, loading, rows }
}

const set = (key, value) => op('set', key, { value })
const [get, peek, has, del, sizeOf] =
  ['get', 'peek', 'has', 'delete', 'sizeOf'].map(name => key => op(name, key))
const [keys, values, entries, forEach, clear, reap, warm, settings] =
  ['keys', 'values', 'entries', 'forEach', 'clear', 'reapStale', 'warm', 'settings'].map(name => op(name))
const fits = value => ({ op: 'fits', value })
const wouldEvict = value => ({ op: 'wouldCauseEviction', value })
const maxAge = ms => ({ op: 'setMaxAge', ms })
const maxSize = n => ({ op: 'setMaxSize', n })
const touching = on => ({ op: 'setAccessUpdatesTimestamp', on })
const load = (id, key, timeout, value) => ({ op: 'setIfNull', id, key, value, opts: compact({ timeout }) })
const resolve = (id, value) => ({ op: 'resolve', id, value })
const reject = id => ({ op: 'reject', id })
const base = { onEvict: true, onStale: true }
const aged = { ...base, maxAge: 1000 }
const touched = { ...aged, accessUpdatesTimestamp: true }
const sized = { ...base, maxSize: 6, calcSize: true }
const abc = [set('a', 1), set('b', 2), set('c', 3)]
const refreshes = (options, step) =>
  [options, set('a', 1), advance(600), step, advance(600), has('a'), advance(401), has('a')]

const directed = {
  'invalid-maxSize': [{ maxSize: -1 }],
  'defaults': [{}, settings, get('a'), peek('a'), sizeOf('a'), del('a'), warm, ...abc, advance(1e9),
    reap, fits(4), wouldEvict(4), sizeOf('a'), keys, values, entries, forEach],
  'evict-least-recent': [{ ...base, maxSize: 3 }, ...abc, get('a'), peek('b'), has('b'), sizeOf('b'),
    set('d', 4), keys],
  'calcSize': [sized, set('a', 1), set('b', 5), set('c', 2), sizeOf('c'), set('d', 3), entries],
  'too-large': [{ ...sized, maxSize: 4 }, set('a', 1), set('b', 4), set('a', 4), entries, set('c', 3)],
  'too-large-still-reaps': [{ ...sized, ...aged, maxSize: 4 }, set('a', 1), advance(1001), set('b', 4)],
  'overwrite': [sized, set('a', 1), set('b', 1), set('b', 2), set('b', 2), set('b', 4), entries,
    set('b', 5), sizeOf('b')],
  'overwrite-renews-age': refreshes(aged, set('a', 2)),
  'overwrite-stale': [aged, set('a', 1), advance(1001), set('a', 2), entries],
  'fits-and-wouldCauseEviction': [{ ...sized, maxSize: 4 }, fits(3), fits(4), wouldEvict(3),
    wouldEvict(4), set('a', 1), fits(3), wouldEvict(1), wouldEvict(2), entries],
  'stale-boundary': [aged, set('a', 1), advance(1000), has('a'), advance(1), has('a')],
  'queries-do-not-reap': [{ ...aged, maxSize: 3 }, ...abc, advance(5000), sizeOf('a'), fits(1),
    wouldEvict(1), settings, reap, wouldEvict(1)],
  ...Object.fromEntries([set('z', 9), del('z'), has('a'), peek('a'), keys, values, entries, forEach, reap]
    .map(step => [`${step.op}-reaps`, [aged, set('a', 1), advance(600), set('b', 2), advance(600), step]])),
  'reap-order': [aged, ...abc, get('a'), advance(1001), reap],
  'reap-behind-fresh': [aged, set('a', 1), advance(600), set('b', 2), get('a'), advance(600), keys],
  'reap-before-evict': [{ ...aged, maxSize: 2 }, set('a', 1), advance(600), set('b', 2), get('a'),
    advance(600), set('c', 3), keys],
  'delete-stale-key': [aged, ...abc, advance(1001), del('b'), del('b')],
  'delete-and-clear-are-silent': [{ ...aged, onRemove: true }, ...abc, del('a'), advance(1001), clear, keys],
  ...Object.fromEntries([get('a'), peek('a'), has('a'), sizeOf('a'), keys, values, entries, forEach]
    .map(step => [`accessUpdatesTimestamp-${step.op}`, refreshes(touched, step)])),
  'get-keeps-age': refreshes(aged, get('a')),
  'entries-keeps-age': refreshes(aged, entries),
  'iterator-touches-lazily': [touched, ...abc, advance(600), { ...values, limit: 1 }, advance(100),
    touching(false), advance(400), keys],
  'setAccessUpdatesTimestamp': [aged, set('a', 1), advance(600), touching(true), settings, get('a'),
    touching(false), advance(600), get('a'), advance(401), has('a')],
  'setMaxAge': [base, set('a', 1), advance(600), set('b', 2), advance(100), maxAge(500), settings,
    maxAge(-1), maxAge(Infinity), advance(9000), keys, settings],
  'setMaxAge-revives': [aged, set('a', 1), advance(1500), maxAge(2000), has('a')],
  'setMaxSize': [base, ...abc, maxSize(1), settings, maxSize(-1), maxSize(Infinity), set('d', 4), keys],
  'setMaxSize-reaps-first': [aged, set('a', 1), advance(600), set('b', 2), set('c', 3), get('a'),
    advance(600), maxSize(1), keys],
  'callback-order': [{ ...aged, onRemove: true, maxSize: 3 }, set('z', 9), advance(600), set('a', 1),
    set('b', 2), advance(600), maxSize(1)],
  'onRemove-alone': [{ onRemove: true, maxSize: 2, maxAge: 1000 }, ...abc, advance(1001), reap],
  'replace-onEvict-onStale': [{ ...aged, maxSize: 2 }, { op: 'onEvict', tag: 2 },
    { op: 'onStale', tag: 3 }, ...abc, advance(1001), reap],
  'replace-onRemove': [{ ...aged, onRemove: true, maxSize: 2 }, { op: 'onRemove', tag: 2 }, ...abc,
    advance(1001), reap],
  'warm': [{ ...base, maxSize: 2, warmer: [['a', 1], ['b', 2], ['c', 3]] }, keys, warm, entries,
    clear, warm, keys],
  'setIfNull-immediate': [base, load(1, 'a', undefined, 7), load(2, 'a', undefined, 8), get('a')],
  'setIfNull-hit-promotes': [{ ...base, maxSize: 3 }, ...abc, load(1, 'a'), set('d', 4), keys],
  'setIfNull-hit-keeps-age': refreshes(aged, load(1, 'a')),
  'setIfNull-hit-touches': refreshes(touched, load(1, 'a')),
  'setIfNull-stale-reloads': [aged, set('a', 1), advance(1001), load(1, 'a'), advance(900),
    resolve(1, 2), advance(1000), peek('a')],
  'setIfNull-shares-load': [base, load(1, 'a'), load(2, 'a'), load(3, 'a', undefined, 9), load(4, 'b'),
    has('a'), resolve(4, 5), resolve(1, 7), entries],
  'setIfNull-reject': [base, load(1, 'a'), load(2, 'a'), reject(1), has('a'), load(3, 'a'), resolve(3, 7)],
  'setIfNull-default-timeout': [base, load(1, 'a'), advance(9999), advance(1), resolve(1, 7), has('a')],
  'setIfNull-first-timeout-rules': [base, load(1, 'a', 500), advance(100), load(2, 'a', 10),
    load(3, 'a', 9000), advance(399), advance(1)],
  'setIfNull-late-result-dropped': [base, load(1, 'a', 50), advance(50), load(2, 'a'), resolve(1, 7),
    has('a'), resolve(2, 8), get('a')],
  'setIfNull-timeout-values': [base, load(1, 'a', -1), load(2, 'a', Infinity), resolve(2, 7)],
  'setIfNull-evicts': [{ ...base, maxSize: 3 }, load(1, 'd'), ...abc, resolve(1, 4), keys],
  'setIfNull-too-large': [{ ...sized, maxSize: 4 }, load(1, 'a'), load(2, 'a'), resolve(1, 4),
    load(3, 'a', undefined, 4), keys],
}

function random(rng) {
  const { int, pick, chance, maybe } = rng
  const calcSize = maybe(0.55, true)
  const limit = () => (calcSize ? int(3, 14) : int(1, 5))
  const age = () => pick([500, 1000, 1000, 1500, 3000])
  const key = () => pick('abcdef')
  const value = () => int(1, 20)
  const options = {
    maxSize: maybe(0.8, limit()),
    maxAge: maybe(0.7, age()),
    calcSize,
    accessUpdatesTimestamp: maybe(0.4, true),
    onEvict: maybe(0.85, true),
    onStale: maybe(0.85, true),
    onRemove: maybe(0.4, true),
  }
  const loads = chance(0.5)
  const finished = new Set()
  let id = 0
  const next = ({ parked, loading, rows }) => {
    const idle = [...'abcdef'].filter(k => !loading(k))
    const unfinished = [...parked.keys()].filter(call => !finished.has(call))
    const write = k => (rows().some(row => row.key === k) ? [set(k, value()), get(k)] : set(k, value()))
    const finish = call => {
      finished.add(call)
      return chance(0.8) ? resolve(call, value()) : reject(call)
    }
    return rng.weighted([
      [idle.length && 28, () => write(pick(idle))],
      [idle.length && 3, () => del(pick(idle))],
      [idle.length === 6 ? 1 : 0, () => clear],
      [9, () => get(key())],
      [9, () => pick([peek, has, sizeOf])(key())],
      [5, () => pick([fits, wouldEvict, wouldEvict])(value())],
      [14, () => advance(pick([1, 250, 250, 499, 500, 500, 1000]))],
      [7, () => pick([keys, values, entries, forEach, reap, { ...entries, limit: int(1, 2) }])],
      [2, () => maxAge(chance(0.15) ? Infinity : age())],
      [2, () => maxSize(chance(0.15) ? Infinity : limit())],
      [2, () => touching(chance(0.5))],
      [loads ? 16 : 0, () => load(++id, pick('abc'), maybe(0.6, age()), maybe(0.2, value()))],
      [unfinished.length && 10, () => finish(pick(unfinished))],
    ])
  }
  return { options, next, last: entries }
}

main({ open, directed, random })
