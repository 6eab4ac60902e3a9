// Each entry of the browser's history holds the record of a view, so a reload, Back and Forward can bring it back.
const [SECRET, RECENT, FORGOTTEN] = ["secret", "recent", "forgotten"].map((name) => `quakelens.${name}`)
const MOST_RECENT = 30

// A browser may refuse storage, or too many changes of its history. Only the keeping is then lost.
function attempt(action) {
  try { return action() } catch { return null }
}

// Unlike a cookie, this is hidden from other ports of the same host, and is in no request that a proxy might log.
function secret() {
  const digits = [...crypto.getRandomValues(new Uint8Array(32))].map((byte) => byte.toString(16).padStart(2, "0"))
  const chosen = attempt(() => localStorage.getItem(SECRET)) ?? digits.join("")
  attempt(() => localStorage.setItem(SECRET, chosen))
  return chosen
}

// The latest entries by their links serve a bookmark, a new tab, and the return from a log-in page.
const recent = () => attempt(() => JSON.parse(localStorage.getItem(RECENT))) ?? []
const here = () => location.pathname + location.search
const entryHere = () => history.state?.quakelens ?? attempt(() => recent().find(([link]) => link === here())[1])

function startAfresh() {
  history.replaceState(null, "", location.pathname)
  location.reload()
}

export function render({model}) {
  let moves = 0
  // One action adds one entry. What follows from it by itself, such as the frames of Play, only updates that entry.
  let hasActed = false
  for (const kind of ["pointerdown", "pointerup", "click", "keydown", "drop"]) {
    addEventListener(kind, () => { hasActed = true }, true)
  }

  model.on("msg:custom", (text) => {
    const message = JSON.parse(text)
    if (message.forget) {
      attempt(() => localStorage.removeItem(RECENT))
      attempt(() => localStorage.setItem(FORGOTTEN, Date.now()))
      return startAfresh()
    }
    if (message.moves !== moves) return  // It tells of the view before Back was pressed.
    const link = message.is_new_view ? location.pathname + message.link : location.href
    const change = message.is_new_view && hasActed ? "pushState" : "replaceState"
    attempt(() => history[change]({quakelens: message.entry}, "", link))
    if (message.is_new_view) hasActed = false
    if (location.search === message.link && /[?&.](fingerprint|left_out|lesson)=/.test(message.link)) {
      const others = recent().filter(([link]) => link !== here()).slice(0, MOST_RECENT - 1)
      attempt(() => localStorage.setItem(RECENT, JSON.stringify([[here(), {...message.entry, unfinished: {}}], ...others])))
    }
  })

  addEventListener("popstate", () => {
    hasActed = false
    const entry = entryHere() ?? {work: {query: Object.fromEntries(new URLSearchParams(location.search))}}
    model.send_msg(JSON.stringify({moves: ++moves, entry}))
  })
  addEventListener("storage", (event) => event.key === FORGOTTEN && event.newValue && startAfresh())
  model.send_msg(JSON.stringify({moves, secret: secret(), entry: entryHere()}))
  return document.createElement("span")
}
