// A button that sends files a piece at a time. dashboard/framework/uploads.py asks for each piece, or refuses the files.
export function render({model}) {
  const [button, words, input] = ["label", "span", "input"].map((tag) => document.createElement(tag))
  button.className = model.filled ? "file-button filled" : "file-button"
  button.innerHTML = `<svg viewBox="0 0 24 24" aria-hidden="true"><path d="M12 16V5M7 10l5-5 5 5M5 19.5h14"/></svg>`
  Object.assign(input, {type: "file", multiple: model.multiple})
  words.textContent = model.label
  button.append(words, input)

  let files = []
  let batch = 0
  function offer(chosen) {
    files = [...chosen].slice(0, model.multiple ? undefined : 1)
    input.value = "" // So that the same file can be chosen again.
    if (files.length) model.send_msg({batch: ++batch, files: files.map(({name, size}) => [name, size])})
  }
  input.onchange = () => offer(input.files)
  button.ondragover = (event) => event.preventDefault()
  button.ondrop = (event) => {
    event.preventDefault()
    offer(event.dataTransfer.files)
  }

  model.on("msg:custom", async (wanted) => {
    if (wanted.batch != batch) return
    words.textContent = wanted.percent == null ? model.label : `${wanted.percent}% sent`
    if (wanted.file == null) return
    // A folder, or a file that has changed since it was chosen, cannot be read.
    const piece = await files[wanted.file].slice(wanted.start, wanted.end).arrayBuffer().catch(() => null)
    model.send_msg({batch: wanted.batch, piece})
  })
  return button
}
