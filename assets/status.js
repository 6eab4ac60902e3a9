export function render({model, view}) {
  const status = document.createElement("div")
  const [stage, bar, cancel] = ["span", "progress", "button"].map((tag) => document.createElement(tag))
  status.className = "toast"
  status.role = "status"
  cancel.textContent = "Cancel"
  cancel.onclick = () => model.send_msg("cancel")
  status.append(stage, bar, cancel)

  function show() {
    status.dataset.busy = model.busy
    stage.textContent = `${model.stage}…`
    if (model.fraction < 0) bar.removeAttribute("value")
    else bar.value = model.fraction
  }
  for (const name of ["busy", "stage", "fraction"]) model.on(name, show)
  show()

  model.on("msg:custom", ({name, content}) => {
    const href = URL.createObjectURL(new Blob([content]))
    Object.assign(document.createElement("a"), {href, download: name}).click()
    setTimeout(() => URL.revokeObjectURL(href), 60000)
  })

  view.model.document.on_event("connection_lost", () => {
    const reload = Object.assign(document.createElement("button"), {textContent: "Reload", onclick: () => location.reload()})
    status.role = "alert"
    status.style.visibility = "visible"
    status.replaceChildren("The connection to the server was lost. The page comes back by itself once the server answers.", reload)
    reloadOnceServed()
  })
  return status
}

async function reloadOnceServed() {
  // A page that loses its connection again and again waits longer each time. So does a whole class, by chance.
  let losses = 0
  try {
    losses = performance.now() < 60000 ? Number(sessionStorage.getItem("quakelens.losses")) : 0
    sessionStorage.setItem("quakelens.losses", losses + 1)
  } catch {}
  const pause = (seconds) => new Promise((resolve) => setTimeout(resolve, 1000 * seconds * (1 + Math.random())))
  await pause(Math.min(2 ** losses, 60))
  // Asking for the page itself would start a visit. A proxy answers 502 while the server is away.
  const isServed = () => fetch("static/js/bokeh.min.js", {method: "HEAD", cache: "no-store"}).then((reply) => reply.ok, () => false)
  while (!(await isServed())) await pause(1.5)
  location.reload()
}
