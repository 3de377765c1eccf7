// A form marked `data-passkey` asks the browser to create or use a passkey, and posts its answer.
// `webauthnJSON` comes with django-allauth, and turns the answer's bytes into JSON.

const passkeyForm = document.querySelector("form[data-passkey]");

passkeyForm.addEventListener("submit", async (event) => {
  event.preventDefault();
  const failure = passkeyForm.querySelector("[data-passkey-failed]");
  const options = JSON.parse(document.getElementById("passkey-options").textContent);
  failure.hidden = true;
  try {
    const credential = options.creation_options
      ? await webauthnJSON.create(options.creation_options)
      : await webauthnJSON.get(options.request_options);
    passkeyForm.elements.credential.value = JSON.stringify(credential);
    passkeyForm.submit();
  } catch {
    failure.hidden = false;
  }
});
