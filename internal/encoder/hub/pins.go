package hub

// The default encoders.
const (
	Pictures     = "facebook/dinov2-small"
	English      = "sentence-transformers/all-MiniLM-L6-v2"
	Multilingual = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"
)

// pin fixes what a name gives, whatever the hub or a mirror says. It lists the files that we read.
type pin struct {
	commit, licence string
	files           map[string]pinnedFile
}

type pinnedFile struct {
	size   int64
	sha256 string
}

// IsPinned says whether a name by itself stands for this commit.
func IsPinned(name, commit string) bool { return commit != "" && pins[name].commit == commit }

var pins = map[string]pin{
	Pictures: {"ed25f3a31f01632728cabb09d1542f84ab7b0056", "apache-2.0", map[string]pinnedFile{
		"config.json":              {547, "1809f83e3bdb1609a501a610ad4a742f4fd8ae44d72ca4aa0df52d1f2ac8628d"},
		"model.safetensors":        {88249960, "ae1e99fcefd534ed978cdeb8326f08030c96e28b7a81ffcbc98a857c84d14be1"},
		"preprocessor_config.json": {436, "14e780d86fa1861f8751f868d7f45425b5feb55c38ca26f152ca5097ab30f828"},
	}},
	English: {"1110a243fdf4706b3f48f1d95db1a4f5529b4d41", "apache-2.0", map[string]pinnedFile{
		"config.json":               {612, "953f9c0d463486b10a6871cc2fd59f223b2c70184f49815e7efbcab5d8908b41"},
		"model.safetensors":         {90868376, "53aa51172d142c89d9012cce15ae4d6cc0ca6895895114379cacb4fab128d9db"},
		"tokenizer.json":            {466247, "be50c3628f2bf5bb5e3a7f17b1f74611b2561a3a27eeab05e5aa30f411572037"},
		"modules.json":              {349, "84e40c8e006c9b1d6c122e02cba9b02458120b5fb0c87b746c41e0207cf642cf"},
		"sentence_bert_config.json": {53, "fc1993fde0a95c24ec6c022539d41cf6e2f7c9721e5415d6fb6897472a9cd4b7"},
		"1_Pooling/config.json":     {190, "4be450dde3b0273bb9787637cfbd28fe04a7ba6ab9d36ac48e92b11e350ffc23"},
	}},
	Multilingual: {"e8f8c211226b894fcb81acc59f3b34ba3efd5f42", "apache-2.0", map[string]pinnedFile{
		"config.json":               {645, "6300193cb75e01cf80c96decef7187dfb33094d97cc1490b7ead6ff134476e4e"},
		"model.safetensors":         {470641600, "eaa086f0ffee582aeb45b36e34cdd1fe2d6de2bef61f8a559a1bbc9bd955917b"},
		"tokenizer.json":            {9081518, "2c3387be76557bd40970cec13153b3bbf80407865484b209e655e5e4729076b8"},
		"modules.json":              {229, "8f4b264b80206c830bebbdcae377e137925650a433b689343a63bdc9b3145460"},
		"sentence_bert_config.json": {53, "70f4448f31320443fe3557cacea5abf2dcc4915dda8c80646bec9f3bb0aa5a1f"},
		"1_Pooling/config.json":     {190, "4be450dde3b0273bb9787637cfbd28fe04a7ba6ab9d36ac48e92b11e350ffc23"},
	}},
	"timm/resnet18.tv_in1k": {"bbd144b3e5565108aad885f145491d11bc6ce807", "unknown", map[string]pinnedFile{
		"model.safetensors": {46807446, "694f673df6520a3158624e8a89af086f59923ee4cd7436fe5bc3bc71d295ad81"},
	}},
}
