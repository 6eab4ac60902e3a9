export function render({model}) {
  const notices = Object.assign(document.createElement("div"), {className: "notice-stack"})

  function button(text, what, ariaLabel = text) {
    return Object.assign(document.createElement("button"), {textContent: text, ariaLabel, onclick: () => model.send_msg(what)})
  }

  for (const [name, role, ...buttons] of [["message", "alert"], ["replaced", "status", button("Undo", "undo")]]) {
    const notice = Object.assign(document.createElement("div"), {className: `notice ${name}`, role})
    const words = document.createElement("span")
    notice.append(words, ...buttons, button("✕", name, "Dismiss"))
    function show() {
      words.textContent = model[name]
      model[name] ? notices.append(notice) : notice.remove()
    }
    model.on(name, show)
    show()
  }
  return notices
}
