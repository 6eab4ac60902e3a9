const GAP_PX = 10

// A lesson's bar sticks to the top of the page, and its height depends on its words.
function lessonHeight(element) {
  const root = element.getRootNode()
  return root.querySelector(".lesson")?.offsetHeight ?? (root.host ? lessonHeight(root.host) : 0)
}

export function render({view}) {
  function scroll() {
    const sheet = view.parent?.el
    if (!view.el.isConnected || !sheet) return
    sheet.style.scrollMargin = `${lessonHeight(sheet) + GAP_PX}px 0 ${GAP_PX}px`
    sheet.scrollIntoView({block: "nearest"})
  }
  // Once more, since the sheet grows while its widgets are drawn.
  for (const ms of [50, 500]) setTimeout(scroll, ms)
}
